/* server REQUESTS: a threaded key-value server and its clients, in one process, over loopback. It
 * prints a checksum of the replies, which does not depend on how the threads interleave. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CLIENTS = 4,
    KEYS_PER_CLIENT = 500,
    REQUESTS_IN_FLIGHT = 16,
    LONGEST_RUN_SECONDS = 600
};

struct record {
    char *key, *value;
};

struct client {
    pthread_t thread;
    int number;
    unsigned long checksum;
};

static void *table;
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static struct sockaddr_in address;
static long requests_per_client;

static void require(int condition, const char *what)
{
    if (!condition) {
        perror(what);
        exit(EXIT_FAILURE);
    }
}

static char *copy_of(const char *text)
{
    char *copy = strdup(text);
    require(copy != NULL, "strdup");
    return copy;
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(((const struct record *)a)->key, ((const struct record *)b)->key);
}

/* Returns the value that the key had, for the caller to free, or NULL. */
static char *exchange(const char *key, const char *value)
{
    struct record *fresh = malloc(sizeof *fresh);
    require(fresh != NULL, "malloc");
    *fresh = (struct record){copy_of(key), copy_of(value)};
    pthread_mutex_lock(&table_lock);
    struct record **found = tsearch(fresh, &table, compare_keys);
    require(found != NULL, "tsearch");
    struct record *old = *found;
    *found = fresh;
    pthread_mutex_unlock(&table_lock);
    if (old == fresh)
        return NULL;
    char *previous = old->value;
    free(old->key);
    free(old);
    return previous;
}

static FILE *stream_on(int connection, const char *mode)
{
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    FILE *stream = fdopen(connection, mode);
    require(stream != NULL, "fdopen");
    return stream;
}

/* Each line is a key and a value. An empty one asks for the replies so far. */
static void *serve(void *listener)
{
    int connection = accept(*(int *)listener, NULL, NULL);
    FILE *in = stream_on(connection, "r");
    FILE *out = stream_on(dup(connection), "w");
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, in) > 0; free(line), line = NULL) {
        char *value = strchr(line, ' ');
        if (!value) {
            fflush(out);
            continue;
        }
        *value++ = '\0';
        char *previous = exchange(line, value);
        char *reply = NULL;
        require(asprintf(&reply, "%s was %s", line, previous ? previous : "new\n") > 0, "asprintf");
        fputs(reply, out);
        free(reply);
        free(previous);
    }
    free(line);
    fclose(in);
    fclose(out);
    return NULL;
}

static void *make_requests(void *argument)
{
    struct client *client = argument;
    int connection = socket(AF_INET, SOCK_STREAM, 0);
    require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0, "connect");
    FILE *in = stream_on(connection, "r");
    FILE *out = stream_on(dup(connection), "w");
    for (long sent = 0; sent < requests_per_client;) {
        for (int i = 0; i < REQUESTS_IN_FLIGHT; i++, sent++)
            fprintf(out, "%d/%ld %0*ld\n", client->number, sent * 7 % KEYS_PER_CLIENT,
                    (int)(sent % 200), sent);
        fputc('\n', out);
        fflush(out);
        for (int i = 0; i < REQUESTS_IN_FLIGHT; i++) {
            char reply[512];
            require(fgets(reply, sizeof reply, in) != NULL, "fgets");
            client->checksum = client->checksum * 31 + strlen(reply);
        }
    }
    fclose(in);
    fclose(out);
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: server REQUESTS\n", stderr);
        return EXIT_FAILURE;
    }
    alarm(LONGEST_RUN_SECONDS);
    requests_per_client = strtol(argv[1], NULL, 10) / CLIENTS;
    address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    socklen_t length = sizeof address;
    require(bind(listener, (struct sockaddr *)&address, length) == 0 &&
                listen(listener, CLIENTS) == 0 &&
                getsockname(listener, (struct sockaddr *)&address, &length) == 0,
            "listen");

    pthread_t servers[CLIENTS];
    struct client clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++) {
        clients[i] = (struct client){.number = i};
        require(pthread_create(&servers[i], NULL, serve, &listener) == 0 &&
                    pthread_create(&clients[i].thread, NULL, make_requests, &clients[i]) == 0,
                "pthread_create");
    }
    for (int i = 0; i < CLIENTS; i++) {
        pthread_join(clients[i].thread, NULL);
        pthread_join(servers[i], NULL);
        printf("%lx\n", clients[i].checksum);
    }
    return EXIT_SUCCESS;
}
