/* Our reading of symbol tables against the loader's, and whose definition a reference gets. */
#include "elf/dynamic.h"
#include "elf/libc_version.h"
#include "support/run.h"

#include <criterion/criterion.h>
#include <dlfcn.h>
#include <gnu/libc-version.h>

static bool keep_if_libc(const struct dynamic *module, void *libc)
{
    *(struct dynamic *)libc = *module;
    return dynamic_function(module, "gnu_get_libc_version");
}

Test(symbols, are_found_where_the_loader_finds_them)
{
    struct dynamic libc;
    cr_assert(dynamic_visit(keep_if_libc, &libc) && dynamic_is_glibc(&libc));
    void *handle = dlopen("libc.so.6", RTLD_NOW);
    size_t index = 0;
    size_t checked = 0;
    for (size_t end = dynamic_definitions(&libc, &index); index < end; index++) {
        const Elf64_Sym *symbol = &libc.symbols[index];
        const char *name = libc.strings + symbol->st_name;
        const char *version = dynamic_version(&libc, symbol);
        if (!symbol->st_value || ELF64_ST_TYPE(symbol->st_info) == STT_TLS)
            continue;
        cr_assert_eq(dynamic_binding(&libc, name, version), symbol, "%s", name);
        cr_assert_eq(dynamic_resolve(&libc, symbol), (uintptr_t)dlvsym(handle, name, version), "%s",
                     name);
        checked++;
    }
    cr_expect_gt(checked, 2000);
    cr_expect_null(dynamic_binding(&libc, "read", "NO_SUCH_VERSION"));
}

Test(symbols, give_the_version_of_the_running_glibc)
{
    unsigned minor = (unsigned)strtoul(gnu_get_libc_version() + 2, NULL, 10);
    cr_expect(libc_is_at_least(minor) && !libc_is_at_least(minor + 1));
}

Test(namesakes, of_libcs_functions_are_left_to_their_library)
{
    for (const char *const *option = LIST("--mode=exact", "--mode=sample", "--skip=*"); *option;
         option++) {
        expect_clean(RUN((DANGLE), *option, PROGRAM("elf/linked")));
        expect_clean(RUN((DANGLE), *option, PROGRAM("elf/loading"),
                         PROGRAM("elf/libnamesake-versioned.so")));
    }
}
