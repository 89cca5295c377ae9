/* A block knows its type. Using it as one of another structure reports type-mismatch. */
#include <dangle.h>
#include <stdio.h>

DG_HANDLE(account_handle, struct account);
struct account {
    int number, balance;
};
DG_TYPE(account_handle, DG_FIELD(number), DG_FIELD(balance));

DG_HANDLE(pair_handle, struct pair);
struct pair {
    int first, second;
};
DG_TYPE(pair_handle, DG_FIELD(first), DG_FIELD(second));

DG_HANDLE(reading_handle, struct reading);
struct reading {
    int sensor;
    float value;
};
DG_TYPE(reading_handle, DG_FIELD(sensor), DG_FIELD(value));

int main(void)
{
    dg_handle block = DG_MAKE(account_handle, DG_HEAP).any;
    DG_AS(account_handle, block)->balance = 100;

    printf("as a pair: %d\n", DG_AS(pair_handle, block)->second); /* the same structure */
    fflush(stdout);
    printf("as a reading: %f\n", DG_AS(reading_handle, block)->value);
    return 0;
}
