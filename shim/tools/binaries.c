#include "tools/binaries.h"

#include "base/text.h"
#include "base/wordmap.h"
#include "launch/cli.h"
#include "report/blame.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYSTEM_DEBUG_DIRECTORY "/usr/lib/debug"
#define OPEN_DIRECTORIES 16

/* What a file can tell. */
enum worth {
    WORTH_NOTHING,
    WORTH_EXPORTS,
    WORTH_SYMBOLS,
    WORTH_LINES
};

struct inspection {
    enum worth worth;
    char build_id[2 * MAX_BUILD_ID + 1];
};

struct binary_lookup {
    char build_id[2 * MAX_BUILD_ID + 1];
    char *best, *impostor;
    enum worth worth;
};

struct indexed_file {
    char *path;
    struct inspection inspection;
};

static struct search_paths where;
static char *debuglink_path;
static struct indexed_file *indexed;
static size_t indexed_count;

static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_build_id_find_elf,
                                         .find_debuginfo = dwfl_standard_find_debuginfo,
                                         .section_address = dwfl_offline_section_address,
                                         .debuginfo_path = &debuglink_path};

/* libdw stops looking at the first entry that gives another error than "no such file". */
static void add_directory(FILE *list, const char *start, const char *rest)
{
    char *inside = formatted("%s%s/.", start, rest);
    if (access(inside, X_OK) == 0)
        fprintf(list, ":%s%s", start, rest);
    free(inside);
}

void binaries_configure(const struct search_paths *paths)
{
    where = *paths;
    elf_version(EV_CURRENT);
    /* libdw asks these servers by itself, and distributions set the variable for everyone. */
    if (!where.debuginfod)
        unsetenv("DEBUGINFOD_URLS");
    size_t size = 0;
    FILE *list = must(open_memstream(&debuglink_path, &size));
    fprintf(list, ":.debug");
    add_directory(list, SYSTEM_DEBUG_DIRECTORY, "");
    if (where.sysroot)
        add_directory(list, where.sysroot, SYSTEM_DEBUG_DIRECTORY);
    for (size_t i = 0; i < where.debug_path_count; i++)
        add_directory(list, where.debug_paths[i], "");
    fclose(list);
}

const struct module *binaries_module(const char *path, const char *build_id)
{
    static struct wordmap modules;
    uint64_t key = hash_string(hash_string(0, path), build_id);
    struct module *module = (struct module *)wordmap_get(&modules, key);
    if (module)
        return module;
    module = must(calloc(1, sizeof *module + strlen(path) + 1));
    memcpy(module->path, path, strlen(path) + 1);
    size_t digits = build_id ? strspn(build_id, "0123456789abcdefABCDEF") : 0;
    module->build_id_size = min_size(digits / 2, MAX_BUILD_ID);
    for (size_t i = 0; i < module->build_id_size; i++) {
        const char pair[] = {build_id[2 * i], build_id[2 * i + 1], '\0'};
        module->build_id[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    wordmap_set(&modules, key, (uintptr_t)module);
    return module;
}

static void spell_build_id(char spelled[static 2 * MAX_BUILD_ID + 1], const uint8_t *bytes,
                           size_t size)
{
    struct text text = text_in(spelled, 2 * MAX_BUILD_ID + 1);
    for (size_t i = 0; i < size; i++)
        text_format(&text, "%02x", bytes[i]);
}

static enum worth worth_of(Elf *elf)
{
    enum worth worth = WORTH_EXPORTS;
    size_t names = 0;
    elf_getshdrstrndx(elf, &names);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type == SHT_NOBITS)
            continue;
        const char *name = elf_strptr(elf, names, header.sh_name);
        if (name && (strcmp(name, ".debug_info") == 0 || strcmp(name, ".zdebug_info") == 0))
            return WORTH_LINES;
        if (header.sh_type == SHT_SYMTAB)
            worth = WORTH_SYMBOLS;
    }
    return worth;
}

/* The path may come from a report, and opening a device or a FIFO has effects of its own. */
static struct inspection inspect(const char *path)
{
    struct inspection found = {0};
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return found;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return found;
    Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    if (elf && elf_kind(elf) == ELF_K_ELF) {
        const void *bytes = NULL;
        ssize_t size = dwelf_elf_gnu_build_id(elf, &bytes);
        spell_build_id(found.build_id, bytes, size > 0 ? (size_t)size : 0);
        found.worth = worth_of(elf);
    }
    elf_end(elf);
    close(fd);
    return found;
}

/* Takes over the path. */
static void consider(struct binary_lookup *search, char *path)
{
    struct inspection found = search->worth < WORTH_LINES ? inspect(path) : (struct inspection){0};
    char **slot = NULL;
    if (found.worth && strcmp(found.build_id, search->build_id) != 0) {
        slot = &search->impostor;
    } else if (found.worth > search->worth) {
        slot = &search->best;
        search->worth = found.worth;
    }
    free(slot ? *slot : path);
    if (slot)
        *slot = path;
}

static void consider_by_build_id(struct binary_lookup *search, const char *root,
                                 const char *directory)
{
    const char *id = search->build_id;
    if (*id)
        consider(search, formatted("%s%s/.build-id/%.2s/%s.debug", root, directory, id, id + 2));
}

static int index_file(const char *path, const struct stat *status, int type, struct FTW *position)
{
    (void)status, (void)position;
    struct inspection found = type == FTW_F ? inspect(path) : (struct inspection){0};
    if (*found.build_id)
        APPEND(indexed, indexed_count, (struct indexed_file){must(strdup(path)), found});
    return 0;
}

static void consider_every_file(struct binary_lookup *search)
{
    static bool walked;
    for (size_t i = 0; i < where.debug_path_count && !walked; i++)
        nftw(where.debug_paths[i], index_file, OPEN_DIRECTORIES, 0);
    walked = true;
    for (size_t i = 0; i < indexed_count; i++)
        if (strcmp(indexed[i].inspection.build_id, search->build_id) == 0)
            consider(search, must(strdup(indexed[i].path)));
}

/* Undoes the \xNN that a report has for what is not text. */
static char *unescaped(char *path)
{
    char *to = path;
    for (const char *from = path; *from; to++) {
        if (starts_with(from, "\\x") && strspn(from + 2, "0123456789abcdef") >= 2) {
            const char pair[] = {from[2], from[3], '\0'};
            *to = (char)strtoul(pair, NULL, 16);
            from += strlen("\\xNN");
        } else {
            *to = *from++;
        }
    }
    *to = '\0';
    return path;
}

static void look_everywhere(struct binary_lookup *search, const char *path)
{
    const char *const roots[] = {where.sysroot, ""};
    for (size_t i = 0; i < COUNT_OF(roots); i++) {
        /* Without a build id, nothing would show that this machine's file is another build. */
        if (!roots[i] || (where.sysroot && !*roots[i] && !*search->build_id))
            continue;
        consider(search, formatted("%s%s", roots[i], path));
        consider(search, unescaped(formatted("%s%s", roots[i], path)));
        consider(search, formatted("%s" SYSTEM_DEBUG_DIRECTORY "%s.debug", roots[i], path));
        consider_by_build_id(search, roots[i], SYSTEM_DEBUG_DIRECTORY);
    }
    for (size_t i = 0; i < where.debug_path_count; i++) {
        consider_by_build_id(search, "", where.debug_paths[i]);
        consider(search, formatted("%s/%s", where.debug_paths[i], path_tail(path)));
    }
    if (search->worth < WORTH_LINES && *search->build_id)
        consider_every_file(search);
}

/* libdw downloads into its cache, and gives a descriptor. */
static int download(const struct module *module)
{
    Dwfl *session = must(dwfl_begin(&callbacks));
    Dwfl_Module *wanted = must(dwfl_report_module(session, module->path, 0, 1));
    dwfl_module_report_build_id(wanted, module->build_id, module->build_id_size, 0);
    void *data = NULL;
    char *name = NULL;
    Elf *elf = NULL;
    int fd = dwfl_build_id_find_elf(wanted, &data, module->path, 0, &name, &elf);
    elf_end(elf);
    free(name);
    dwfl_end(session);
    return fd;
}

static char *explain_absence(const struct module *module, const struct binary_lookup *search)
{
    const char *wanted = *search->build_id ? search->build_id : "none";
    if (search->impostor) {
        struct inspection other = inspect(search->impostor);
        complain("warning: not using %s: its build id (%s) differs from the report's (%s)",
                 search->impostor, *other.build_id ? other.build_id : "none", wanted);
    } else if (module->path[0] == '/') {
        return formatted("cannot find %s (build id %s); try --debug-dir or --sysroot", module->path,
                         wanted);
    }
    return NULL;
}

Dwfl_Module *binaries_open(const struct module *module, char **absence)
{
    struct binary_lookup search = {0};
    spell_build_id(search.build_id, module->build_id, module->build_id_size);
    look_everywhere(&search, module->path);
    int fd = search.best ? open(search.best, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0 && where.debuginfod && module->build_id_size)
        fd = download(module);
    Dwfl_Module *opened = NULL;
    if (fd >= 0) {
        Dwfl *session = must(dwfl_begin(&callbacks));
        const char *file = search.best ? search.best : module->path;
        opened = dwfl_report_elf(session, module->path, file, fd, 0, true);
        dwfl_report_end(session, NULL, NULL);
        if (!opened) {
            complain("warning: cannot read %s: %s", file, dwfl_errmsg(-1));
            close(fd);
            dwfl_end(session);
        }
    } else {
        *absence = explain_absence(module, &search);
    }
    free(search.best);
    free(search.impostor);
    return opened;
}
