#include "elf/private_library.h"

#include "base/sys.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#ifndef DT_RELR
#define DT_RELRSZ 35
#define DT_RELR 36
#endif

#define MOST_SEGMENTS 24

struct headers {
    Elf64_Ehdr file;
    Elf64_Phdr segments[MOST_SEGMENTS];
};

/* Returns how much address space the library needs, or 0. */
static size_t read_headers(long fd, struct headers *headers)
{
    const Elf64_Ehdr *file = &headers->file;
    struct stat status = {0};
    if (SYS(pread64, fd, headers, sizeof *headers, 0) != sizeof *headers ||
        SYS(fstat, fd, &status) != 0 || memcmp(file, ELFMAG, SELFMAG) != 0 ||
        file->e_ident[EI_CLASS] != ELFCLASS64 || file->e_machine != CPU_ELF_MACHINE ||
        file->e_type != ET_DYN || file->e_phoff != sizeof *file || file->e_phnum > MOST_SEGMENTS)
        return 0;
    size_t size = 0;
    for (size_t i = 0; i < file->e_phnum; i++) {
        const Elf64_Phdr *segment = &headers->segments[i];
        if (segment->p_offset + segment->p_filesz > (size_t)status.st_size)
            return 0;
        if (segment->p_type == PT_LOAD)
            size = max_size(size, segment->p_vaddr + segment->p_memsz);
    }
    return align_up(size, page_size());
}

/* What lies beyond the file's part is already zero, but for the rest of its last page. */
static bool map_segment(long fd, uintptr_t bias, const Elf64_Phdr *segment)
{
    uintptr_t start = align_down(bias + segment->p_vaddr, page_size());
    uintptr_t end = bias + segment->p_vaddr + segment->p_filesz;
    int protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                     (segment->p_flags & PF_X ? PROT_EXEC : 0);
    uintptr_t offset = align_down(segment->p_offset, page_size());
    if (SYS(mmap, start, end - start, protection, MAP_PRIVATE | MAP_FIXED, fd, offset) < 0)
        return false;
    if (segment->p_flags & PF_W)
        memset((void *)end, 0, align_up(end, page_size()) - end);
    return true;
}

static bool map_file(long fd, struct dynamic *library)
{
    struct headers headers = {0};
    size_t size = read_headers(fd, &headers);
    uintptr_t bias = size ? (uintptr_t)memory_map(size) : 0;
    if (!bias)
        return false;
    *library = (struct dynamic){.bias = bias, .range = {bias, bias + size}};
    bool is_mapped = true;
    for (size_t i = 0; is_mapped && i < headers.file.e_phnum; i++) {
        const Elf64_Phdr *segment = &headers.segments[i];
        if (segment->p_type == PT_LOAD && segment->p_filesz)
            is_mapped = map_segment(fd, bias, segment);
        if (segment->p_type == PT_DYNAMIC)
            library->entries = (const Elf64_Dyn *)(bias + segment->p_vaddr);
    }
    if (is_mapped && library->entries)
        return true;
    memory_unmap(bias, size);
    return false;
}

static void relocate(const struct dynamic *library, import_resolver *resolve, Elf64_Sxword table,
                     Elf64_Sxword size)
{
    const Elf64_Rela *entries = (const Elf64_Rela *)dynamic_address(library, table);
    for (size_t i = 0, count = dynamic_value(library, size) / sizeof *entries; i < count; i++) {
        if (!cpu_relocation_is_address(ELF64_R_TYPE(entries[i].r_info)))
            continue;
        const Elf64_Sym *symbol = &library->symbols[ELF64_R_SYM(entries[i].r_info)];
        uintptr_t value = symbol->st_name && symbol->st_shndx == SHN_UNDEF
                              ? resolve(library->strings + symbol->st_name)
                              : library->bias + symbol->st_value;
        *(uintptr_t *)(library->bias + entries[i].r_offset) = value + entries[i].r_addend;
    }
}

/* An even entry is an address. An odd one has a bit for each of the words that follow. */
static void relocate_packed(const struct dynamic *library)
{
    const uint64_t *entries = (const uint64_t *)dynamic_address(library, DT_RELR);
    uintptr_t next = 0;
    for (size_t i = 0, count = dynamic_value(library, DT_RELRSZ) / sizeof *entries; i < count;
         i++) {
        bool is_bitmap = entries[i] & 1;
        uintptr_t *word = (uintptr_t *)(library->bias + (is_bitmap ? next : entries[i]));
        for (uint64_t bits = is_bitmap ? entries[i] >> 1 : 1; bits; bits >>= 1, word++)
            if (bits & 1)
                *word += library->bias;
        next = is_bitmap ? next + 63 * sizeof *word : entries[i] + sizeof *word;
    }
}

bool private_library_load(const char *path, import_resolver *resolve, struct dynamic *library)
{
    long fd = SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool is_mapped = map_file(fd, library);
    SYS(close, fd);
    if (!is_mapped)
        return false;
    dynamic_read_tables(library);
    relocate(library, resolve, DT_RELA, DT_RELASZ);
    relocate(library, resolve, DT_JMPREL, DT_PLTRELSZ);
    relocate_packed(library);
    return true;
}

void *private_library_symbol(const struct dynamic *library, const char *name)
{
    const Elf64_Sym *symbol = dynamic_definition(library, name, NULL);
    return symbol ? (void *)(library->bias + symbol->st_value) : NULL;
}
