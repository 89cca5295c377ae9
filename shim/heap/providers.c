#include "heap/providers.h"

#include "base/text.h"
#include "elf/dynamic.h"

#include <stdatomic.h>
#include <string.h>

static bool defines(const struct dynamic *module, const char *name)
{
    return dynamic_definition(module, name, NULL) != NULL;
}

static bool stop_at_malloc(const struct dynamic *module, void *is_ours)
{
    *(bool *)is_ours = dynamic_is_ours(module);
    return defines(module, "malloc");
}

bool providers_malloc_is_ours(void)
{
    bool is_ours = false;
    dynamic_visit(stop_at_malloc, &is_ours);
    return is_ours;
}

static bool stop_if_wrapper(const struct dynamic *module, void *seems_so)
{
    if (!defines(module, "malloc"))
        return false;
    *(bool *)seems_so = (dynamic_imports(module, "dlsym") || dynamic_imports(module, "dlvsym") ||
                         dynamic_imports(module, "__libc_malloc")) &&
                        !dynamic_imports(module, "mmap") && !dynamic_imports(module, "sbrk");
    return true;
}

bool providers_malloc_seems_a_wrapper(void)
{
    bool seems_so = false;
    dynamic_visit(stop_if_wrapper, &seems_so);
    return seems_so;
}

bool providers_is_operator(const char *name)
{
    return strncmp(name, "_Zn", 3) == 0 || strncmp(name, "_Zd", 3) == 0;
}

static bool defines_an_operator(const struct dynamic *module, const struct dynamic *ours)
{
    size_t index = 0;
    for (size_t end = dynamic_definitions(ours, &index); index < end; index++) {
        const char *name = ours->strings + ours->symbols[index].st_name;
        if (providers_is_operator(name) && defines(module, name))
            return true;
    }
    return false;
}

static bool is_cxx_runtime(const struct dynamic *module)
{
    const char *name = module->strings + dynamic_value(module, DT_SONAME);
    return starts_with(name, "libstdc++.") || starts_with(name, "libc++");
}

bool providers_has_own_operators(const struct dynamic *module, const struct dynamic *ours)
{
    return !is_cxx_runtime(module) && defines_an_operator(module, ours);
}

struct survey {
    struct dynamic ours;
    bool is_past_ours;
};

/* An allocator library that comes after us has lost malloc to us, and so loses its operators. */
static bool replaces_operators(const struct dynamic *module, void *context)
{
    struct survey *survey = context;
    survey->is_past_ours |= dynamic_is_ours(module);
    if (survey->is_past_ours && (defines(module, "malloc") || defines(module, "__cxa_throw")))
        return false;
    return providers_has_own_operators(module, &survey->ours);
}

bool providers_operators_are_replaced(void)
{
    return !providers_malloc_is_ours() ||
           dynamic_visit(replaces_operators, &(struct survey){.ours = dynamic_ours()});
}

static bool binds_operators_elsewhere(const struct dynamic *module, const struct dynamic *ours)
{
    /* A lazy binding that has not been used still points into the module itself. */
    for (struct reference use = {0}; dynamic_next_reference(module, &use);)
        if (providers_is_operator(use.name) && defines(ours, use.name) &&
            !range_contains(ours->range, *use.slot) && !range_contains(module->range, *use.slot))
            return true;
    return false;
}

static bool needs_cxx_runtime(const struct dynamic *module)
{
    for (const Elf64_Dyn *entry = module->entries; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED && strstr(module->strings + entry->d_un.d_val, "c++"))
            return true;
    return false;
}

/* A hidden copy of the runtime leaves no symbol, but its operator new throws this type. */
static bool has_private_runtime(const struct dynamic *module)
{
    static const char type_name[] = "St9bad_alloc";
    for (size_t i = 0; !needs_cxx_runtime(module) && i < module->segment_count; i++) {
        const Elf64_Phdr *segment = &module->segments[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & (PF_R | PF_W)) == PF_R &&
            memmem((const char *)(module->bias + segment->p_vaddr), segment->p_filesz, type_name,
                   sizeof type_name))
            return true;
    }
    return false;
}

static bool bypasses_operators(const struct dynamic *module, void *context)
{
    const struct dynamic *ours = context;
    if (dynamic_is_ours(module) || is_cxx_runtime(module))
        return false;
    return defines_an_operator(module, ours) || has_private_runtime(module) ||
           binds_operators_elsewhere(module, ours);
}

static atomic_bool is_bypassed;

bool providers_operators_are_universal(void)
{
    if (!is_bypassed) {
        struct dynamic ours = dynamic_ours();
        if (dynamic_visit(bypasses_operators, &ours))
            is_bypassed = true;
    }
    return !is_bypassed;
}

void providers_note_bypass(void)
{
    is_bypassed = true;
}

/* C++ code that asks for no operator at all may have brought its own. */
static bool hides_operators(const struct dynamic *module, void *pc)
{
    return (!pc || range_contains(module->range, (uintptr_t)pc)) && module->name[0] &&
           !is_cxx_runtime(module) && dynamic_imports(module, "malloc") &&
           !dynamic_imports(module, "_Zn") && !dynamic_imports(module, "_Zd") &&
           needs_cxx_runtime(module);
}

bool providers_may_be_operator(uintptr_t pc)
{
    return dynamic_visit(hides_operators, (void *)pc);
}
