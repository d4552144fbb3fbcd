/* The air between the emulated radios: a signal for each link, and one frame at a time on each channel.
 *
 *     medium SLOWDOWN
 *
 * Each line of input, "RADIO RADIO DBM", sets a link in both directions; 0 dBm takes it away. Each line of output,
 * "KIND SENDER RECEIVER", is a frame that an observer of steering wants to know of.
 *
 * A unicast data frame holds its channel for SLOWDOWN times as long as in 802.11a, at the best rate that its link's
 * signal allows. Links with something to send take turns, a frame each. All other frames pass at once, so the
 * timeouts of scanning and joining hold unchanged. There are no collisions, and channels do not interfere.
 */
#define _GNU_SOURCE
#include "hwsim.h"

#include <err.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MAX_RADIOS = 20, MAX_CHANNELS = 8, NOBODY = -1 };

/* The driver forgets a radio's frames once 200 are under way, and an AP can have a full queue for each station. */
enum { QUEUE_LENGTH = 12 };

/* 802.11a's rates in the driver's order, with the standard's minimum sensitivity for each. */
static const struct {
    int mbps, needs_dbm;
} RATES[] = {{6, -82}, {9, -81}, {12, -79}, {18, -77}, {24, -74}, {36, -70}, {48, -66}, {54, -65}};
enum { RATE_COUNT = sizeof RATES / sizeof *RATES };

/* DIFS, the mean backoff, the preamble, SIFS and the acknowledgement. */
static const double OVERHEAD_US = 34 + 67.5 + 20 + 16 + 28;

/* The 802.11 header. */
enum { RECEIVER_AT = 4, TRANSMITTER_AT = 10, BSSID_AT = 16, BODY_AT = 24, ADDRESS_SIZE = 6 };
enum { TYPE_MASK = 0x0c, TYPE_DATA = 0x08, SUBTYPE_NO_PAYLOAD = 0x40, PROTECTED = 0x40, GROUP_ADDRESS = 0x01 };
enum { DISASSOCIATION = 0xa0, AUTHENTICATION = 0xb0, DEAUTHENTICATION = 0xc0, ACTION = 0xd0 };
enum { RADIO_MEASUREMENT = 5, MEASUREMENT_REQUEST = 0, NETWORK_MANAGEMENT = 10, TRANSITION_REQUEST = 7 };

struct link {
    int signal_dbm;
    struct frame queue[QUEUE_LENGTH];
    int first, waiting;
};

struct channel {
    uint32_t frequency_mhz;
    bool busy;
    int turn; /* the link that sends now, or sent last */
    double free_at_s;
};

static double slowdown;
static struct link links[MAX_RADIOS * MAX_RADIOS];
static struct channel channels[MAX_CHANNELS];

/* What each radio's last frame showed. A station may change both. */
static uint8_t addresses[MAX_RADIOS][ADDRESS_SIZE];
static uint32_t tuned_mhz[MAX_RADIOS];

static struct link *link_between(int sender, int receiver)
{
    return &links[sender * MAX_RADIOS + receiver];
}

static double now_s(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static int best_rate(int signal_dbm)
{
    int index = RATE_COUNT - 1;
    while (index > 0 && signal_dbm < RATES[index].needs_dbm)
        index--;
    return index;
}

static int addressee(const struct frame *frame)
{
    for (int radio = 0; radio < MAX_RADIOS; radio++)
        if (memcmp(addresses[radio], frame->bytes + RECEIVER_AT, ADDRESS_SIZE) == 0)
            return radio;
    return NOBODY;
}

/* Cut the sender's plan at the first rate that works, so that its rate control learns the link. */
static int settle_rate(struct attempt *plan, int best)
{
    int step = 0;
    while (plan[step].rate_index > best && step + 1 < RATE_CHOICES && plan[step + 1].rate_index >= 0)
        step++;
    if (plan[step].rate_index > best || plan[step].rate_index < 0)
        plan[step].rate_index = best;
    plan[step].count = 1;
    for (int unused = step + 1; unused < RATE_CHOICES; unused++)
        plan[unused] = (struct attempt){-1, 0};
    return plan[step].rate_index;
}

static void unicast(struct frame *frame, int receiver)
{
    int signal_dbm = receiver == NOBODY ? 0 : link_between(frame->sender, receiver)->signal_dbm;
    if (signal_dbm)
        hwsim_deliver(frame, receiver, settle_rate(frame->attempts, best_rate(signal_dbm)), signal_dbm);
    hwsim_report(frame, signal_dbm && tuned_mhz[receiver] == frame->frequency_mhz, signal_dbm);
}

static void broadcast(const struct frame *frame)
{
    for (int receiver = 0; receiver < MAX_RADIOS; receiver++) {
        int signal_dbm = link_between(frame->sender, receiver)->signal_dbm;
        if (signal_dbm)
            hwsim_deliver(frame, receiver, 0, signal_dbm);
    }
    hwsim_report(frame, false, 0);
}

static void witness(const struct frame *frame, int receiver)
{
    const uint8_t kind = frame->bytes[0], category = frame->bytes[BODY_AT], action = frame->bytes[BODY_AT + 1];
    if (kind == DEAUTHENTICATION || kind == DISASSOCIATION)
        printf("disconnect %d %d\n", frame->sender, receiver);
    else if (kind == ACTION && category == NETWORK_MANAGEMENT && action == TRANSITION_REQUEST)
        printf("transition %d %d\n", frame->sender, receiver);
    else if (kind == ACTION && category == RADIO_MEASUREMENT && action == MEASUREMENT_REQUEST)
        printf("measurement %d %d\n", frame->sender, receiver);
}

/* Unencrypted data is the key handshake, which belongs to joining. */
static bool takes_airtime(const struct frame *frame)
{
    return (frame->bytes[0] & (TYPE_MASK | SUBTYPE_NO_PAYLOAD)) == TYPE_DATA && frame->bytes[1] & PROTECTED;
}

static void note_channel(uint32_t frequency_mhz)
{
    for (struct channel *channel = channels; channel < channels + MAX_CHANNELS; channel++)
        if (channel->frequency_mhz == frequency_mhz || !channel->frequency_mhz) {
            channel->frequency_mhz = frequency_mhz;
            return;
        }
    errx(1, "too many channels");
}

static struct frame *dequeue(struct link *link)
{
    struct frame *frame = &link->queue[link->first];
    link->first = (link->first + 1) % QUEUE_LENGTH;
    link->waiting--;
    return frame;
}

/* As a driver does before it joins an AP. A frame that reached the old AP after the roam would point the bridge
 * back there, and the station would get nothing until it next spoke. */
static void flush(int station)
{
    for (int receiver = 0; receiver < MAX_RADIOS; receiver++) {
        struct link *link = link_between(station, receiver);
        while (link->waiting)
            hwsim_report(dequeue(link), false, 0);
    }
    for (struct channel *channel = channels; channel < channels + MAX_CHANNELS; channel++)
        if (channel->turn / MAX_RADIOS == station)
            channel->busy = false;
}

static void accept_frame(struct frame *frame)
{
    if (frame->sender >= MAX_RADIOS)
        errx(1, "too many radios");
    memcpy(addresses[frame->sender], frame->bytes + TRANSMITTER_AT, ADDRESS_SIZE);
    tuned_mhz[frame->sender] = frame->frequency_mhz;
    if (frame->bytes[RECEIVER_AT] & GROUP_ADDRESS) {
        broadcast(frame);
        return;
    }
    bool to_its_ap = memcmp(frame->bytes + RECEIVER_AT, frame->bytes + BSSID_AT, ADDRESS_SIZE) == 0;
    if (frame->bytes[0] == AUTHENTICATION && to_its_ap)
        flush(frame->sender);
    int receiver = addressee(frame);
    if (receiver != NOBODY)
        witness(frame, receiver);
    if (receiver == NOBODY || !takes_airtime(frame)) {
        unicast(frame, receiver);
        return;
    }
    struct link *link = link_between(frame->sender, receiver);
    if (link->waiting == QUEUE_LENGTH) {
        /* A full queue loses the frame. The link is not at fault, so rate control must not hear of it. */
        settle_rate(frame->attempts, best_rate(link->signal_dbm));
        hwsim_report(frame, true, link->signal_dbm);
        return;
    }
    link->queue[(link->first + link->waiting++) % QUEUE_LENGTH] = *frame;
    note_channel(frame->frequency_mhz);
}

/* Give the channel to the next link that has a frame for it. */
static void start_frame(struct channel *channel, double start_s)
{
    const int link_count = MAX_RADIOS * MAX_RADIOS;
    for (int step = 1; step <= link_count; step++) {
        int turn = (channel->turn + step) % link_count;
        const struct link *link = &links[turn];
        const struct frame *frame = &link->queue[link->first];
        if (link->waiting && frame->frequency_mhz == channel->frequency_mhz) {
            double airtime_us = OVERHEAD_US + 8.0 * frame->length / RATES[best_rate(link->signal_dbm)].mbps;
            channel->busy = true;
            channel->turn = turn;
            channel->free_at_s = start_s + slowdown * airtime_us * 1e-6;
            return;
        }
    }
}

static void advance(struct channel *channel, double time_s)
{
    if (!channel->busy)
        start_frame(channel, time_s);
    while (channel->busy && channel->free_at_s <= time_s) {
        unicast(dequeue(&links[channel->turn]), channel->turn % MAX_RADIOS);
        channel->busy = false;
        /* From when the last frame ended, not from now: waking up late must not cost airtime. */
        start_frame(channel, channel->free_at_s);
    }
}

static void read_link(void)
{
    char line[64];
    unsigned one, other;
    int signal_dbm;
    if (!fgets(line, sizeof line, stdin))
        exit(0);
    if (sscanf(line, "%u %u %d", &one, &other, &signal_dbm) != 3 || one >= MAX_RADIOS || other >= MAX_RADIOS)
        errx(1, "not a link: %s", line);
    link_between(one, other)->signal_dbm = link_between(other, one)->signal_dbm = signal_dbm;
}

int main(int argc, char **argv)
{
    if (argc != 2 || (slowdown = atof(argv[1])) <= 0)
        errx(2, "usage: medium SLOWDOWN");
    /* A line that waits in a buffer would be invisible to poll. */
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    struct pollfd inputs[] = {{STDIN_FILENO, POLLIN, 0}, {hwsim_open(), POLLIN, 0}};
    puts("ready");
    for (;;) {
        struct frame frame;
        while (hwsim_next(&frame))
            accept_frame(&frame);

        double time_s = now_s(), sleep_s = 0.5;
        for (struct channel *channel = channels; channel < channels + MAX_CHANNELS; channel++) {
            if (channel->frequency_mhz)
                advance(channel, time_s);
            if (channel->busy && channel->free_at_s - time_s < sleep_s)
                sleep_s = channel->free_at_s - time_s;
        }
        if (ppoll(inputs, 2, &(struct timespec){.tv_nsec = sleep_s * 1e9}, NULL) > 0 && inputs[0].revents)
            read_link();
    }
}
