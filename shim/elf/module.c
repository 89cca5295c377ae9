#include "elf/module.h"

#include "base/maps.h"
#include "base/meta.h"
#include "base/sys.h"
#include "base/text.h"
#include "elf/loaded.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <string.h>
#include <sys/auxv.h>

static struct module *known;
static const struct module *_Atomic ours;

static bool is_executable(const struct link_map *map)
{
    return map->l_name[0] == '\0';
}

static void read_build_id(struct module *module, const Elf64_Phdr *notes)
{
    size_t alignment = notes->p_align == 8 ? 8 : 4;
    uintptr_t cursor = module->bias + notes->p_vaddr;
    uintptr_t end = cursor + notes->p_memsz;
    while (cursor + sizeof(Elf64_Nhdr) <= end && sys_readable(cursor)) {
        const Elf64_Nhdr *note = (const Elf64_Nhdr *)cursor;
        uintptr_t value = align_up((uintptr_t)(note + 1) + note->n_namesz, alignment);
        cursor = align_up(value + note->n_descsz, alignment);
        if (cursor <= end && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
            memcmp(note + 1, "GNU", sizeof "GNU") == 0 && note->n_descsz <= MAX_BUILD_ID) {
            module->build_id_size = note->n_descsz;
            module->build_id_offset = value - module->bias - notes->p_vaddr + notes->p_offset;
            memcpy(module->build_id, (const uint8_t *)value, note->n_descsz);
        }
    }
}

static void read_segments(struct module *module, struct segments segments)
{
    for (size_t i = 0; i < segments.count; i++) {
        const Elf64_Phdr *segment = &segments.headers[i];
        uintptr_t start = module->bias + segment->p_vaddr;
        if (segment->p_type == PT_NOTE)
            read_build_id(module, segment);
        if (segment->p_type == PT_LOAD) {
            module->range.start = min_size(module->range.start, start);
            module->range.end = max_size(module->range.end, start + segment->p_memsz);
        }
    }
}

struct path_search {
    uintptr_t address;
    struct text *path;
};

static void match_path(const struct mapping *mapping, void *context)
{
    struct path_search *search = context;
    if (range_contains(mapping->range, search->address) && mapping->name[0] == '/')
        text_format(search->path, "%s", mapping->name);
}

static void find_path(const struct link_map *map, uintptr_t address, struct text *path)
{
    const char *name = map->l_name;
    bool started_by_kernel = getauxval(AT_BASE) != 0;
    if (is_executable(map)) {
        long length =
            SYS(readlinkat, AT_FDCWD, "/proc/thread-self/exe", path->bytes, path->capacity - 1);
        if (length > 0 && started_by_kernel) {
            path->bytes[path->length = (size_t)length] = '\0';
            return;
        }
        name = (const char *)getauxval(AT_EXECFN);
    }
    /* A relative name was relative to a directory that the program may have left. */
    if (!name || (name[0] != '/' && (is_executable(map) || strchr(name, '/'))))
        maps_visit(match_path, &(struct path_search){address, path});
    if (path->length == 0)
        text_format(path, "%s", name ? name : "");
}

static uint64_t hash_of_name(const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++)
        hash = hash_step(hash, (unsigned char)*name);
    return hash;
}

static bool same_load(const struct module *a, const struct module *b)
{
    return a->bias == b->bias && a->range.end == b->range.end && a->name_hash == b->name_hash &&
           memcmp(a->build_id, b->build_id, sizeof a->build_id) == 0;
}

const struct module *module_at(uintptr_t address)
{
    struct loaded object;
    if (!loaded_at(address, &object))
        return NULL;
    const struct link_map *map = object.map;
    for (const struct module *module = known; module; module = module->next)
        if (module->map == map && is_executable(map))
            return module;

    struct module found = {
        .next = known,
        .map = map,
        .frame_index = object.frame_index,
        .range = object.range,
        .bias = map->l_addr,
        .name_hash = hash_of_name(map->l_name),
    };
    read_segments(&found, loaded_segments(&object));
    for (struct module *module = known; module; module = module->next) {
        if (same_load(module, &found)) {
            module->map = map;
            module->frame_index = object.frame_index;
            return module;
        }
    }

    static char buffer[PATH_MAX];
    struct text path = text_in(buffer, sizeof buffer);
    find_path(map, address, &path);
    struct module *module = meta_alloc(sizeof *module + path.length + 1);
    if (!module)
        return NULL;
    *module = found;
    memcpy(module->path, buffer, path.length);
    if (range_contains(found.range, (uintptr_t)module_at)) {
        /* Linked into an executable, our frames cannot be told from the program's. */
        module->is_ours = !is_executable(map);
        ours = module;
    }
    known = module;
    return module;
}

bool module_mark_unloaded(void)
{
    bool any = false;
    for (struct module *module = known; module; module = module->next) {
        struct loaded object;
        if (module->map && !(loaded_at(module->range.start, &object) && object.map == module->map &&
                             object.frame_index == module->frame_index)) {
            module->map = NULL;
            any = true;
        }
    }
    return any;
}

const struct module *module_of_dangle(void)
{
    return ours;
}
