#include "intercept/bare_exit.h"

#include "arch/bare_call.h"
#include "base/sys.h"
#include "elf/dynamic.h"
#include "report/unchecked.h"

static const uint8_t *sites[32];
static size_t site_count;
static bare_exit_function *leave_instead;

static bool rewrite(const uint8_t *site, const uint8_t *instruction)
{
    uintptr_t start = align_down((uintptr_t)site, page_size());
    size_t size = align_up((uintptr_t)site + CPU_SYSCALL_SIZE, page_size()) - start;
    if (memory_protect(start, size, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
        return false;
    memcpy((uint8_t *)site, instruction, CPU_SYSCALL_SIZE);
    __builtin___clear_cache((char *)site, (char *)site + CPU_SYSCALL_SIZE);
    memory_protect(start, size, PROT_READ | PROT_EXEC);
    return true;
}

static void watch_code(const struct dynamic *program, const uint8_t *code, const uint8_t *end)
{
    const uint8_t *site = cpu_find_bare_call(code, end, SYS_exit_group);
    /* Our handler would not get the fault, and a correct program would crash. */
    if (site && cpu_find_bare_call(code, end, SYS_rt_sigaction) &&
        !dynamic_imports(program, "sigaction")) {
        unchecked_note("leaks and the exit status",
                       "the program ends and handles signals without libc");
        return;
    }
    for (; site && site_count < COUNT_OF(sites);
         site = cpu_find_bare_call(site, end, SYS_exit_group))
        if (rewrite(site, cpu_faulting_call))
            sites[site_count++] = site;
}

static bool watch_program(const struct dynamic *program, void *unused)
{
    (void)unused;
    for (size_t i = 0; i < program->segment_count; i++) {
        const Elf64_Phdr *segment = &program->segments[i];
        const uint8_t *code = (const uint8_t *)(program->bias + segment->p_vaddr);
        if (segment->p_type == PT_LOAD && segment->p_flags == (PF_R | PF_X))
            watch_code(program, code, code + segment->p_filesz);
    }
    return true;
}

void bare_exit_watch(bare_exit_function *leave)
{
    leave_instead = leave;
    dynamic_visit(watch_program, NULL);
}

bool bare_exit_handle(const ucontext_t *context)
{
    for (size_t i = 0; i < site_count; i++) {
        if ((uintptr_t)sites[i] != cpu_registers(context).value[CPU_PC])
            continue;
        long status = 0;
        if (cpu_is_calling(context, SYS_exit_group, &status))
            leave_instead(context, (int)status);
        return rewrite(sites[i], cpu_call_instruction);
    }
    return false;
}
