/* The first sentence, where little is known or the numbers are awkward. */
#include "report/sentence.h"
#include "support/reports.h"

enum {
    START = 0x1000
};

static struct report about(uint64_t size, int64_t offset, uint64_t age)
{
    return (struct report){.access = ACCESS_READ,
                           .address = START + (uint64_t)offset,
                           .block = {.known = true,
                                     .freed = true,
                                     .address = START,
                                     .size = size,
                                     .freed_microseconds_ago = age}};
}

static const char *said(enum error_kind kind, struct report report)
{
    char buffer[KIB];
    struct text text = text_in(buffer, sizeof buffer);
    sentence_of_error(&text, kind, &report);
    return format("%s", buffer);
}

static const char *use_after_free(struct report report)
{
    return said(ERROR_HEAP_USE_AFTER_FREE, report);
}

Test(sentence, places_the_address)
{
    EXPECT_IN_ORDER(use_after_free(about(40, 39, 0)),
                    "from offset 39 of a 40-byte block that was freed.");
    EXPECT_IN_ORDER(use_after_free(about(8, 8, 0)), "offset 8, past the end of an 8-byte block");
    EXPECT_IN_ORDER(use_after_free(about(11000, -16, 0)),
                    "offset -16, before the start of an 11000-byte");
    EXPECT_IN_ORDER(use_after_free(about(0, 0, 0)), "offset 0, past the end of a 0-byte");
    cr_expect_str_eq(use_after_free((struct report){.access = ACCESS_WRITE, .address = START}),
                     "The program wrote to a block that was freed.");
}

Test(sentence, rounds_the_age)
{
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 999)), "freed less than 1 ms earlier.");
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 1250)), "freed 1.2 ms earlier.");
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 999999)), "freed 999 ms earlier.");
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 59000000)), "freed 59 s earlier.");
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 90000000)), "freed 1.5 min earlier.");
    EXPECT_IN_ORDER(use_after_free(about(1, 0, 86400000000)), "freed 24 h earlier.");
}

Test(sentence, names_the_call_or_the_macro)
{
    struct report report = about(40, 0, 0);
    report.stacks[ROLE_USE].call = "write";
    report.stacks[ROLE_FREE].call = "realloc";
    cr_expect_str_eq(use_after_free(report),
                     "The program called write() with a pointer to offset 0 "
                     "of a 40-byte block that was freed by realloc.");
    report.expression = "DG_CHECK(p)";
    EXPECT_IN_ORDER(use_after_free(report), "In DG_CHECK(p), the program used a pointer to");
}

Test(sentence, says_how_far_an_overflow_went_and_how_it_was_seen)
{
    struct report report = about(16, -8, 0);
    cr_expect_str_eq(said(ERROR_HEAP_BUFFER_OVERFLOW, report),
                     "The program read from offset -8, before the start of a 16-byte block. "
                     "That is 8 bytes before the start.");
    report = about(16, 16, 0);
    report.access = ACCESS_WRITE;
    report.found_later = true;
    EXPECT_IN_ORDER(said(ERROR_HEAP_BUFFER_OVERFLOW, report),
                    "block, and Dangle found the damage later. That is 0 bytes past the end.");
    report.found_later = false;
    report.access_size = 20;
    report.stacks[ROLE_USE].call = "memcpy";
    EXPECT_IN_ORDER(said(ERROR_HEAP_BUFFER_OVERFLOW, report),
                    "called memcpy() to write 20 bytes, reaching offset 16, past the end of a");
}

Test(sentence, is_whole_for_each_kind_when_nothing_is_known)
{
    for (enum error_kind kind = 0; kind < ERROR_KIND_COUNT; kind++) {
        EXPECT_MATCH(said(kind, (struct report){0}), "^[A-Z][a-z']*( [a-z']+){4,}\\.$");
        EXPECT_MATCH(said(kind, (struct report){.detail = "it is so"}), "[a-z]: it is so\\.$");
    }
}

Test(sentence, describes_a_pointer)
{
    char buffer[KIB];
    struct report report = about(40, 8, 0);
    report.block.freed = false;
    struct text text = text_in(buffer, sizeof buffer);
    sentence_of_pointer(&text, &report);
    cr_expect_str_eq(buffer, "0x1008 points to offset 8 of a 40-byte block that is live.");
}
