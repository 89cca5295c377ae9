#include "elf/loaded.h"

#include "base/sys.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/uio.h>

static struct segments segments_of_executable(void)
{
    return (struct segments){(const Elf64_Phdr *)getauxval(AT_PHDR), getauxval(AT_PHNUM)};
}

struct segments loaded_segments(const struct loaded *module)
{
    if (module->map == _r_debug.r_map)
        return segments_of_executable();
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)module->range.start;
    if (!sys_readable(module->range.start) || memcmp(header, ELFMAG, SELFMAG) != 0 ||
        !sys_readable(module->range.start + header->e_phoff))
        return (struct segments){0};
    return (struct segments){(const Elf64_Phdr *)(module->range.start + header->e_phoff),
                             header->e_phnum};
}

#if !__GLIBC_PREREQ(2, 35)

struct dl_find_object {
    unsigned long long dlfo_flags;
    void *dlfo_map_start, *dlfo_map_end;
    struct link_map *dlfo_link_map;
    void *dlfo_eh_frame;
    unsigned long long reserved[7];
};

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int _dl_find_object(void *address, struct dl_find_object *result)
    __attribute__((weak, visibility("default")));

/* A list that changes under us could lead round in a circle. */
#define MOST_MODULES 65536
#define HINTS 256

/* Another thread may unload what is being read, so the kernel does the reading if it will. */
static bool copy_from(const void *source, void *copy, size_t size)
{
    struct iovec to = {copy, size};
    struct iovec from = {(void *)source, size};
    long process = SYS(getpid);
    long result = SYS(process_vm_readv, process, &to, 1, &from, 1, 0);
    if (result >= 0 || result == -EFAULT)
        return result == (long)size;
    if (!sys_readable((uintptr_t)source) || !sys_readable((uintptr_t)source + size - 1))
        return false;
    memcpy(copy, source, size);
    return true;
}

static bool is_linked(const struct link_map *map, const struct link_map *copy)
{
    struct link_map previous;
    return map == _r_debug.r_map ||
           (copy_from(copy->l_prev, &previous, sizeof previous) && previous.l_next == map);
}

static bool holds(const struct link_map *map, uintptr_t address, struct loaded *found)
{
    struct link_map copy;
    if (!map || !copy_from(map, &copy, sizeof copy) || !is_linked(map, &copy))
        return false;
    struct segments segments = segments_of_executable();
    if (map != _r_debug.r_map) {
        Elf64_Ehdr header;
        if (!copy_from((const void *)copy.l_addr, &header, sizeof header) ||
            memcmp(&header, ELFMAG, SELFMAG) != 0)
            return false;
        segments =
            (struct segments){(const Elf64_Phdr *)(copy.l_addr + header.e_phoff), header.e_phnum};
    }
    Elf64_Phdr headers[16];
    *found = (struct loaded){{UINTPTR_MAX, 0}, map, NULL};
    for (size_t i = 0; i < segments.count; i++) {
        const Elf64_Phdr *segment = &headers[i % COUNT_OF(headers)];
        size_t wanted = min_size(segments.count - i, COUNT_OF(headers));
        if (segment == headers &&
            !copy_from(segments.headers + i, headers, wanted * sizeof *headers))
            return false;
        uintptr_t start = copy.l_addr + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            found->frame_index = (const void *)start;
        if (segment->p_type == PT_LOAD)
            found->range =
                (struct range){min_size(found->range.start, align_down(start, page_size())),
                               start + segment->p_memsz};
    }
    return found->range.end && range_contains(found->range, address);
}

/* A library starts at its bias, so only the nearest below the address can hold it. */
static const struct link_map *nearest_below(uintptr_t address)
{
    const struct link_map *nearest = NULL;
    uintptr_t bias = 0;
    struct link_map copy = {.l_next = _r_debug.r_map};
    for (size_t i = 0; copy.l_next && i < MOST_MODULES; i++) {
        const struct link_map *map = copy.l_next;
        if (!copy_from(map, &copy, sizeof copy)) {
            copy.l_next = _r_debug.r_map;
        } else if (copy.l_addr <= address && (!nearest || copy.l_addr > bias)) {
            nearest = map;
            bias = copy.l_addr;
        }
    }
    return nearest;
}

static bool search_the_list(uintptr_t address, struct loaded *found)
{
    static const struct link_map *_Atomic hints[HINTS];
    const struct link_map *_Atomic *hint = &hints[address / (64 * KIB) % HINTS];
    if (!holds(*hint, address, found) && !holds(nearest_below(address), address, found))
        return false;
    *hint = found->map;
    return true;
}

#endif

bool loaded_at(uintptr_t address, struct loaded *found)
{
#if !__GLIBC_PREREQ(2, 35)
    if (!_dl_find_object)
        return search_the_list(address, found);
#endif
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0)
        return false;
    *found = (struct loaded){{(uintptr_t)object.dlfo_map_start, (uintptr_t)object.dlfo_map_end},
                             object.dlfo_link_map,
                             object.dlfo_eh_frame};
    return true;
}
