#include "stack/debug_frame.h"

#include "base/meta.h"
#include "base/sys.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>

#define SECTION_NAME ".debug_frame"

struct section_copy {
    const struct section_copy *next;
    const struct module *module;
    struct range bytes;
};

static bool read_at(long fd, void *buffer, size_t size, uint64_t offset)
{
    return SYS(pread64, fd, buffer, size, offset) == (long)size;
}

/* The file may have been replaced. */
static bool is_the_loaded_file(long fd, const struct module *module)
{
    char start[MAX_BUILD_ID + sizeof(Elf64_Ehdr)] = "";
    return read_at(fd, start, sizeof(Elf64_Ehdr), 0) && sys_readable(module->range.start) &&
           memcmp(start, (const void *)module->range.start, sizeof(Elf64_Ehdr)) == 0 &&
           (module->build_id_size == 0 ||
            (read_at(fd, start, module->build_id_size, module->build_id_offset) &&
             memcmp(start, module->build_id, module->build_id_size) == 0));
}

static bool find_section(long fd, const Elf64_Ehdr *file, Elf64_Shdr *section)
{
    Elf64_Shdr names = {0};
    if (!read_at(fd, &names, sizeof names, file->e_shoff + file->e_shstrndx * sizeof names))
        return false;
    for (size_t i = 0; i < file->e_shnum; i++) {
        char name[sizeof SECTION_NAME] = "";
        if (!read_at(fd, section, sizeof *section, file->e_shoff + i * sizeof *section))
            return false;
        if (section->sh_type == SHT_PROGBITS && section->sh_flags == 0 &&
            read_at(fd, name, sizeof name, names.sh_offset + section->sh_name) &&
            memcmp(name, SECTION_NAME, sizeof name) == 0)
            return true;
    }
    return false;
}

static struct range read_section(long fd, const struct module *module)
{
    Elf64_Shdr section = {0};
    if (!is_the_loaded_file(fd, module) ||
        !find_section(fd, (const Elf64_Ehdr *)module->range.start, &section) ||
        section.sh_size == 0 || section.sh_size > INT32_MAX)
        return (struct range){0};
    char *bytes = meta_alloc(section.sh_size);
    if (bytes && read_at(fd, bytes, section.sh_size, section.sh_offset))
        return (struct range){(uintptr_t)bytes, (uintptr_t)bytes + section.sh_size};
    meta_free(bytes, section.sh_size);
    return (struct range){0};
}

struct range debug_frame_of(const struct module *module)
{
    static const struct section_copy *copies;
    for (const struct section_copy *copy = copies; copy; copy = copy->next)
        if (copy->module == module)
            return copy->bytes;
    struct section_copy *copy = module->path[0] == '/' ? meta_alloc(sizeof *copy) : NULL;
    if (!copy)
        return (struct range){0};
    *copy = (struct section_copy){copies, module, {0}};
    copies = copy;
    long fd = SYS(openat, AT_FDCWD, module->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd >= 0) {
        copy->bytes = read_section(fd, module);
        SYS(close, fd);
    }
    return copy->bytes;
}
