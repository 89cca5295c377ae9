/* Each assumption about glibc's insides, tried without Dangle. */
#include "support/trial.h"

static void expect_holds(const char *assumption)
{
    expect_clean(TRY("assumptions", assumption, .is_native = true));
}

Test(cleanup_buffers, holds)
{
    expect_holds("cleanup_buffers");
}

Test(coroutine_end, holds)
{
    expect_holds("coroutine_end");
}

Test(dso_handle, holds)
{
    expect_holds("dso_handle");
}

Test(exit_flush, holds)
{
    expect_holds("exit_flush");
}

Test(helper_threads, holds)
{
    expect_holds("helper_threads");
}

Test(jump_buffer, holds)
{
    expect_holds("jump_buffer");
}

Test(loader_callocs, holds)
{
    expect_holds("loader_callocs");
}

Test(setxid_signal, holds)
{
    expect_holds("setxid_signal");
}

Test(sleeping_functions, holds)
{
    expect_holds("sleeping_functions");
}

Test(stream_list, holds)
{
    expect_holds("stream_list");
}

Test(stream_methods, holds)
{
    expect_holds("stream_methods");
}

Test(thread_descriptor, holds)
{
    expect_holds("thread_descriptor");
}

Test(thread_end, holds)
{
    expect_holds("thread_end");
}

Test(tls_table, holds)
{
    expect_holds("tls_table");
}

Test(malloc_chunk, holds)
{
    expect_holds("malloc_chunk");
}
