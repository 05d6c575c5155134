/* A threaded server with a heap per request. A handler allocates freely and frees nothing; a
 * request that is too greedy runs into its own limit, and the others go on.
 *
 * The clients are in this process, on socket pairs. A request is a count, and the reply is the sum
 * of the numbers up to it, by way of a linked list. */
#include <quarry/heap.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { CONNECTIONS = 4, ROUNDS = 100, GREEDY = 1000000, REFUSED = -1 };

typedef struct item {
    struct item *next;
    long number;
} item;

static long handle(quarry_heap *heap, long count) {
    item *list = NULL;
    for (long number = 1; number <= count; number++) {
        item *new_item = quarry_heap_malloc(heap, sizeof *new_item);
        if (!new_item) return REFUSED;
        *new_item = (item){list, number};
        list = new_item;
    }
    long sum = 0;
    for (; list; list = list->next) sum += list->number;
    return sum;
}

static void *serve(void *connection) {
    const quarry_heap_config config = {.limit = 1 << 20, .single_threaded = true};
    int fd = *(int *)connection;
    for (long request; read(fd, &request, sizeof request) == sizeof request;) {
        quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
        long reply = heap ? handle(heap, request) : REFUSED;
        quarry_heap_destroy(heap);
        if (write(fd, &reply, sizeof reply) != sizeof reply) break;
    }
    close(fd);
    return NULL;
}

/* Sends the request on every connection, and counts the replies that are right. */
static int ask_all(int ends[CONNECTIONS][2], long request) {
    long reply, expected = request == GREEDY ? REFUSED : request * (request + 1) / 2;
    int right = 0;
    for (int i = 0; i < CONNECTIONS; i++)
        if (write(ends[i][0], &request, sizeof request) != sizeof request) return 0;
    for (int i = 0; i < CONNECTIONS; i++)
        right += read(ends[i][0], &reply, sizeof reply) == sizeof reply && reply == expected;
    return right;
}

int main(void) {
    int ends[CONNECTIONS][2], right = 0;
    pthread_t servers[CONNECTIONS];
    for (int i = 0; i < CONNECTIONS; i++)
        if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends[i]) != 0 ||
            pthread_create(&servers[i], NULL, serve, &ends[i][1]) != 0)
            return EXIT_FAILURE;

    for (long round = 0; round < ROUNDS; round++)
        right += ask_all(ends, round == ROUNDS / 2 ? GREEDY : round * 20);

    for (int i = 0; i < CONNECTIONS; i++) {
        close(ends[i][0]);
        pthread_join(servers[i], NULL);
    }
    printf("%d of %d replies were right\n", right, CONNECTIONS * ROUNDS);
    return right == CONNECTIONS * ROUNDS ? EXIT_SUCCESS : EXIT_FAILURE;
}
