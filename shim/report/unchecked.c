#include "report/unchecked.h"

#include "base/notice.h"

#define MOST_NOTES 16

static struct unchecked notes[MOST_NOTES];
static _Atomic size_t count;

const struct unchecked *unchecked_at(size_t index)
{
    return index < min_size(count, MOST_NOTES) && notes[index].what ? &notes[index] : NULL;
}

void unchecked_note(const char *what, const char *cause)
{
    const struct unchecked *note = NULL;
    for (size_t i = 0; (note = unchecked_at(i)); i++)
        if (note->what == what && note->cause == cause)
            return;
    size_t index = count++;
    if (index < MOST_NOTES)
        notes[index] = (struct unchecked){what, cause};
    warn("%s were not checked: %s", what, cause);
}
