/* Linked statically, so that preloading would do nothing. */
int main(void)
{
    return 0;
}
