/* What scripts/run shows: a pointer that outlives its block. */
#include <stdio.h>
#include <stdlib.h>

struct account {
    char owner[16];
    long balance;
};

static struct account *open_account(const char *owner)
{
    struct account *account = calloc(1, sizeof *account);
    if (!account)
        exit(EXIT_FAILURE);
    snprintf(account->owner, sizeof account->owner, "%s", owner);
    return account;
}

static void close_account(struct account *account)
{
    free(account);
}

int main(void)
{
    struct account *account = open_account("guest");
    close_account(account);
    // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the bug
    printf("balance: %ld\n", account->balance);
    return EXIT_SUCCESS;
}
