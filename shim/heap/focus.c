#include "heap/focus.h"

#include "base/settings.h"
#include "heap/paths.h"
#include "report/blame.h"
#include "report/glob.h"

#include <string.h>

#define ID_DIGITS 16

/* So that a run with a greater depth has the same ids. */
#define FRAMES_IN_AN_ID 16

enum focus_state {
    NOT_ASKED,
    OUT_OF_FOCUS,
    IN_FOCUS
};

/* Each is terminated. */
static char items[sizeof settings_in_force.focus];
static size_t items_size;

uint64_t focus_id_of(stack_id stack)
{
    uint64_t id = 0;
    for (size_t i = 0; i < min_size(stack_depth(stack), FRAMES_IN_AN_ID); i++) {
        /* Generated code has no address that stays the same. */
        struct stack_frame frame = stack_frame_at(stack, i);
        if (frame.module)
            id = hash_step(hash_string(id, path_tail(frame.module->path)),
                           frame.pc - frame.module->bias);
    }
    return id;
}

bool focus_start(void)
{
    for (const char *list = settings()->focus; *list; list++)
        items[items_size++] = (char)(*list == ',' ? '\0' : *list);
    return items_size > 0;
}

static bool matches(const char *glob, const char *name)
{
    return glob_matches(glob, name, strlen(name));
}

/* Any frame counts, since a library allocates through strdup, operator new and its host too. */
static bool item_includes(const char *item, stack_id stack)
{
    const char *end = item;
    uint64_t id = 0;
    if (text_parse_number(&end, 16, &id) && !*end && end - item == ID_DIGITS)
        return id == focus_id_of(stack);
    for (size_t i = 0; i < stack_depth(stack); i++) {
        const struct module *module = stack_frame_at(stack, i).module;
        if (module && (matches(item, module->path) || matches(item, path_tail(module->path))))
            return true;
    }
    return false;
}

bool focus_includes(stack_id stack)
{
    struct path *path = path_of(stack);
    if (UNLIKELY(path->focus == NOT_ASKED)) {
        bool is_in = false;
        for (const char *item = items; !is_in && item < items + items_size;
             item += strlen(item) + 1)
            is_in = item_includes(item, stack);
        path->focus = is_in ? IN_FOCUS : OUT_OF_FOCUS;
    }
    return path->focus == IN_FOCUS;
}
