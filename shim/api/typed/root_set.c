#include "api/typed/root_set.h"

#include "base/meta.h"
#include "base/notice.h"

struct root_set root_set;

/* Locals come and go too often to take the lock of meta memory. */
static struct root *spares;

struct root *root_find(const dg_handle *place)
{
    return (struct root *)wordmap_get(&root_set.places, (uintptr_t)place);
}

struct root *root_create(dg_handle *place)
{
    if (!spares)
        spares = meta_alloc(sizeof *spares);
    struct root *root = spares;
    if (!root || !wordmap_insert(&root_set.places, (uintptr_t)place, (uintptr_t)root)) {
        root_set.incomplete = true;
        WARN_ONCE("out of memory for a root: nothing will be collected from now on");
        return NULL;
    }
    spares = root->next_spare;
    *root = (struct root){.place = place};
    return root;
}

void root_destroy(struct root *root)
{
    wordmap_remove(&root_set.places, wordmap_find(&root_set.places, (uintptr_t)root->place));
    root->next_spare = spares;
    spares = root;
}
