/* The guest's end of its only link to the host: many channels over one virtio serial port.
 *
 *     relay PORT
 *
 * The host opens every channel. lab/channels.py is the other end, and has the same header and kinds.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

enum kind { READY, OPEN_SHELL, OPEN_DATAGRAM, OPEN_TCP, DATA, CLOSE };
enum { MAX_CHANNELS = 512, MAX_BODY = UINT16_MAX, READ_SIZE = 16384 };

struct header {
    uint32_t channel;
    uint16_t kind, length;
};

struct channel {
    uint32_t id;
    enum kind kind;
    int fd;
    pid_t shell;
};

static int port;
static struct channel channels[MAX_CHANNELS];
static int channel_count;

static void read_from_host(void *into, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t got = read(port, (char *)into + done, length - done);
        if (got <= 0)
            errx(0, "the host has gone");
        done += got;
    }
}

static void send_to_host(uint32_t id, enum kind kind, const void *body, size_t length)
{
    static char message[sizeof(struct header) + READ_SIZE];
    struct header header = {id, kind, length};
    memcpy(message, &header, sizeof header);
    memcpy(message + sizeof header, body, length);
    if (write(port, message, sizeof header + length) != (ssize_t)(sizeof header + length))
        err(1, "writing to the host");
}

static int connected(int fd, const void *address, socklen_t length)
{
    if (connect(fd, address, length) == 0)
        return fd;
    close(fd);
    return -1;
}

static int open_shell(const char *script, pid_t *shell)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) || (*shell = fork()) < 0)
        err(1, "starting a shell");
    if (*shell == 0) {
        for (int standard = 0; standard < 3; standard++)
            dup2(ends[1], standard);
        execl("/bin/sh", "sh", "-ec", script, NULL);
        _exit(127);
    }
    close(ends[1]);
    return ends[0];
}

/* A daemon replies only to a socket with a name, and an abstract one is unknown in a station's namespace. */
static int open_datagram(const char *path, uint32_t channel)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un own = {.sun_family = AF_UNIX}, daemon = {.sun_family = AF_UNIX};
    sprintf(own.sun_path, "/run/relay.%u", channel);
    bind(fd, (struct sockaddr *)&own, sizeof own);
    strncpy(daemon.sun_path, path, sizeof daemon.sun_path - 1);
    return connected(fd, &daemon, sizeof daemon);
}

static int open_tcp(const char *number)
{
    struct sockaddr_in address = {AF_INET, htons(atoi(number)), {htonl(INADDR_LOOPBACK)}, {0}};
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return connected(fd, &address, sizeof address);
}

static void open_channel(uint32_t id, enum kind kind, const char *target)
{
    struct channel channel = {.id = id, .kind = kind};
    if (channel_count == MAX_CHANNELS)
        errx(1, "too many channels");
    if (kind == OPEN_SHELL)
        channel.fd = open_shell(target, &channel.shell);
    else
        channel.fd = kind == OPEN_TCP ? open_tcp(target) : open_datagram(target, id);
    if (channel.fd < 0)
        send_to_host(id, CLOSE, "", 0);
    else
        channels[channel_count++] = channel;
}

static void forget(struct channel *channel)
{
    struct sockaddr_un own = {0};
    if (channel->kind == OPEN_DATAGRAM && !getsockname(channel->fd, &own, &(socklen_t){sizeof own}))
        unlink(own.sun_path);
    close(channel->fd);
    *channel = channels[--channel_count];
}

static void serve_host(void)
{
    static char body[MAX_BODY + 1];
    struct header header;
    read_from_host(&header, sizeof header);
    read_from_host(body, header.length);
    body[header.length] = '\0';
    if (header.kind != DATA && header.kind != CLOSE) {
        open_channel(header.channel, header.kind, body);
        return;
    }
    for (struct channel *channel = channels; channel < channels + channel_count; channel++) {
        if (channel->id != header.channel)
            continue;
        if (header.kind == CLOSE) {
            forget(channel);
        } else if (send(channel->fd, body, header.length, MSG_NOSIGNAL) < 0 && !channel->shell) {
            send_to_host(channel->id, CLOSE, "", 0);
            forget(channel);
        }
        return;
    }
}

static void serve_channel(struct channel *channel)
{
    char body[READ_SIZE];
    ssize_t length = recv(channel->fd, body, sizeof body, 0);
    /* An empty datagram is a reply like any other: it ends hostapd's list of stations. */
    if (length > 0 || (length == 0 && channel->kind == OPEN_DATAGRAM)) {
        send_to_host(channel->id, DATA, body, length);
        return;
    }
    int status = 0;
    if (channel->shell)
        waitpid(channel->shell, &status, 0);
    send_to_host(channel->id, CLOSE, "failed", status ? strlen("failed") : 0);
    forget(channel);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: relay PORT");
    if ((port = open(argv[1], O_RDWR | O_CLOEXEC)) < 0)
        err(1, "%s", argv[1]);
    send_to_host(0, READY, "", 0);
    for (;;) {
        struct pollfd waiting[MAX_CHANNELS + 1];
        int count = channel_count;
        for (int i = 0; i < count; i++)
            waiting[i] = (struct pollfd){channels[i].fd, POLLIN, 0};
        waiting[count] = (struct pollfd){port, POLLIN, 0};
        if (poll(waiting, count + 1, -1) < 0)
            continue;
        /* Backwards, because the last channel takes the place of one that closes. */
        for (int i = count - 1; i >= 0; i--)
            if (waiting[i].revents)
                serve_channel(&channels[i]);
        if (waiting[count].revents)
            serve_host();
    }
}
