/* All that depends on the CPU is behind this header, with one folder for each. */
#ifndef DANGLE_ARCH_CPU_H
#define DANGLE_ARCH_CPU_H

#include <elf.h>
#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* The three registers that suffice to walk nearly every stack. */
struct frame {
    uintptr_t pc, sp, fp;
};

/* Each folder's cpu.h defines these:
 *
 * CPU_NAME, CPU_GNU_NAME, CPU_ELF_MACHINE
 * CPU_ADDRESS_BITS       the most that an address has; the kernel may be built for fewer
 * CPU_KERNEL_HALF        setting these bits makes an address that always faults, and is
 *                        reported exactly
 * CPU_RED_ZONE           a leaf function may use this much below its stack pointer
 * CPU_HANDLER_ENTRY      the attributes of a function that the kernel calls for a signal
 * CPU_CALL_PUSHES        the bytes that a call puts on the stack
 * CPU_CODE_ALIGNMENT     of an instruction
 * CALLER_FRAME()         the frame of whoever called the function that it is written in
 * struct registers       the general registers, in DWARF order
 * CPU_SP, CPU_FP, CPU_PC places in that; CPU_RETURN is the one that unwind data calls the
 *                        return address
 * cpu_registers()        those of the code that a signal interrupted
 * cpu_traced_sp()        the stack pointer in what PTRACE_GETREGSET gives for NT_PRSTATUS
 * cpu_untag()            a pointer without the bits that the CPU ignores
 * cpu_code_address()     a return address without its signature
 * cpu_relocation_is_address()  whether it sets a word to a symbol or the bias, plus the addend
 * cpu_clear_scratch_registers()  those that lazy binding would save on the stack
 * cpu_relax()            for the body of a spin loop
 * cpu_syscall()
 * struct cpu_step */
#if defined __x86_64__
#include "arch/x86_64/cpu.h"
#elif defined __aarch64__
#include "arch/aarch64/cpu.h"
#else
#error "Dangle needs x86-64 or aarch64"
#endif

/* These two describe the access that raised SIGSEGV or SIGBUS. The size is 0 if it is not known. */
bool cpu_fault_was_write(const ucontext_t *context);
unsigned cpu_fault_size(const ucontext_t *context);

/* What the faulting instruction took its address from. The kernel's si_addr, given as address, is
 * incomplete or missing for a pointer that is in neither half of the address space. */
struct fault_pointers {
    uintptr_t value[2];
    bool is_jump;
};

struct fault_pointers cpu_fault_pointers(const ucontext_t *context, uintptr_t address);

/* Arranges that once the handler returns, the faulting instruction runs and SIGTRAP follows. A
 * sequence that cannot be interrupted counts as one instruction. False if that cannot be done, and
 * nothing has changed. */
bool cpu_step_begin(struct cpu_step *step, ucontext_t *context);

/* Call it first for whichever signal comes next, SIGTRAP or not: the instruction may be running
 * at another address, and this puts the context back where the program thinks it is. */
void cpu_step_end(struct cpu_step *step, ucontext_t *context);

/* Following code that has no unwind data, without running it. Registers hold marks, and a load from
 * a marked address yields that address plus LOADED, so each result shows how it was derived. */
#define MARK_SP ((uintptr_t)1 << 52)
#define MARK_FP ((uintptr_t)2 << 52)
#define MARK_LINK ((uintptr_t)3 << 52)
#define MARK_OTHER ((uintptr_t)4 << 52)
#define LOADED ((uintptr_t)1 << 56)

struct dry_run {
    struct frame frame;
    uintptr_t link;   /* the register that a call leaves its return address in, if there is one */
    uintptr_t target; /* of the last FLOW_BRANCH */
    struct saved_value {
        uintptr_t address, value;
    } saved_fp, saved_link;
};

static inline uintptr_t dry_run_load(struct saved_value saved, uintptr_t address)
{
    return address == saved.address ? saved.value : address + LOADED;
}

enum flow {
    FLOW_ONWARD,
    FLOW_JUMP,
    FLOW_CALL,   /* the call is taken to have returned */
    FLOW_BRANCH, /* it goes on, or to target */
    FLOW_RETURN, /* frame is now the caller's */
    FLOW_LOST,
};

/* This much must be readable at an instruction's address. */
#define CPU_LONGEST_INSTRUCTION 16

/* Follows one instruction. */
enum flow cpu_dry_run(struct dry_run *run);

/* Whether the code at pc begins, or ends, a function that has a frame pointer. */
bool cpu_sets_frame_pointer(uintptr_t pc);
bool cpu_ends_frame(uintptr_t pc);

/* Whether it is what a signal handler returns to. A ucontext_t then lies CPU_SIGNAL_CONTEXT above
 * the stack pointer. */
bool cpu_is_signal_return(uintptr_t pc);

typedef void task_function(void *argument);

/* Runs task(argument) on the stack that ends at stack_top. */
void cpu_call_on_stack(task_function *task, void *argument, char *stack_top);

/* The clone system call. The child runs task(argument) on stack_top, then exits with 0.
 * Returns the child's id or -errno. */
long cpu_clone(task_function *task, void *argument, char *stack_top, unsigned long flags);

#endif
