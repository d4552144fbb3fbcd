/* Frames to and from the kernel's emulated radios, mac80211_hwsim. */
#ifndef HWSIM_H
#define HWSIM_H

#include <stdbool.h>
#include <stdint.h>

enum { MAX_FRAME = 2400, RATE_CHOICES = 4 };

/* One step of the sender's plan: try this rate so many times. An index of -1 ends the plan. */
struct attempt {
    int8_t rate_index;
    uint8_t count;
};

struct frame {
    int sender;
    uint32_t frequency_mhz, flags;
    uint64_t cookie;
    struct attempt attempts[RATE_CHOICES];
    int length;
    uint8_t bytes[MAX_FRAME];
};

/* Take charge of every frame sent from now on. The descriptor is readable when one waits. */
int hwsim_open(void);

/* Fetch the next frame that a radio wants to send, if there is one. */
bool hwsim_next(struct frame *frame);

/* Let a radio hear a frame. The kernel drops it if the radio is on another channel. */
void hwsim_deliver(const struct frame *frame, int receiver, int rate_index, int signal_dbm);

/* Tell the sender how its frame fared. Every frame needs this once. */
void hwsim_report(const struct frame *frame, bool acknowledged, int signal_dbm);

#endif
