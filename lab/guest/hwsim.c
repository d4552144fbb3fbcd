#include "hwsim.h"

#include <err.h>
#include <linux/genetlink.h>
#include <string.h>
#include <sys/socket.h>

/* The driver's interface. The kernel exports no header for it. */
enum { COMMAND_REGISTER = 1, COMMAND_FRAME = 2, COMMAND_TX_INFO = 3 };
enum {
    ATTRIBUTE_RECEIVER = 1,
    ATTRIBUTE_TRANSMITTER = 2,
    ATTRIBUTE_FRAME = 3,
    ATTRIBUTE_FLAGS = 4,
    ATTRIBUTE_RX_RATE = 5,
    ATTRIBUTE_SIGNAL = 6,
    ATTRIBUTE_TX_INFO = 7,
    ATTRIBUTE_COOKIE = 8,
    ATTRIBUTE_FREQUENCY = 19,
};
enum { FLAG_ACKNOWLEDGED = 1 << 2 };

/* The driver calls radio N 42:00:00:00:N:00, whatever address its interface uses. */
enum { RADIO_BYTE = 4 };

struct message {
    struct nlmsghdr netlink;
    struct genlmsghdr generic;
    char attributes[2 * MAX_FRAME];
};

static int kernel;
static uint16_t family;

static void start(struct message *message, uint16_t to_family, uint8_t command)
{
    message->netlink = (struct nlmsghdr){
        .nlmsg_len = NLMSG_LENGTH(GENL_HDRLEN), .nlmsg_type = to_family, .nlmsg_flags = NLM_F_REQUEST};
    message->generic = (struct genlmsghdr){.cmd = command, .version = 1};
}

static void add(struct message *message, uint16_t type, const void *value, int length)
{
    char *end = (char *)message + message->netlink.nlmsg_len;
    struct nlattr header = {.nla_len = NLA_HDRLEN + length, .nla_type = type};
    memcpy(end, &header, sizeof header);
    memcpy(end + NLA_HDRLEN, value, length);
    message->netlink.nlmsg_len += NLA_ALIGN(header.nla_len);
}

static void add_number(struct message *message, uint16_t type, uint32_t number)
{
    add(message, type, &number, sizeof number);
}

static void add_radio(struct message *message, uint16_t type, int radio)
{
    uint8_t address[6] = {0x42, [RADIO_BYTE] = radio};
    add(message, type, address, sizeof address);
}

static void submit(const struct message *message)
{
    if (send(kernel, message, message->netlink.nlmsg_len, 0) < 0)
        err(1, "sending to the kernel");
}

/* Copy an attribute's value. Returns its length, or 0 if it is missing or does not fit. */
static int take(const struct message *message, uint16_t type, void *into, int room)
{
    const char *end = (const char *)message + message->netlink.nlmsg_len;
    struct nlattr header;
    for (const char *at = message->attributes; at < end; at += NLA_ALIGN(header.nla_len)) {
        memcpy(&header, at, sizeof header);
        int length = header.nla_len - NLA_HDRLEN;
        if (header.nla_type == type && length <= room) {
            memcpy(into, at + NLA_HDRLEN, length);
            return length;
        }
    }
    return 0;
}

int hwsim_open(void)
{
    static const char name[] = "MAC80211_HWSIM";
    struct message message;
    if ((kernel = socket(AF_NETLINK, SOCK_RAW, NETLINK_GENERIC)) < 0)
        err(1, "netlink");
    /* On a busy host this program can stall for seconds, and the frames of that time must keep. */
    setsockopt(kernel, SOL_SOCKET, SO_RCVBUFFORCE, &(int){32 << 20}, sizeof(int));

    start(&message, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
    add(&message, CTRL_ATTR_FAMILY_NAME, name, sizeof name);
    submit(&message);
    if (recv(kernel, &message, sizeof message, 0) < 0 || message.netlink.nlmsg_type == NLMSG_ERROR ||
        !take(&message, CTRL_ATTR_FAMILY_ID, &family, sizeof family))
        errx(1, "mac80211_hwsim is not loaded");

    start(&message, family, COMMAND_REGISTER);
    submit(&message);
    return kernel;
}

bool hwsim_next(struct frame *frame)
{
    struct message message;
    while (recv(kernel, &message, sizeof message, MSG_DONTWAIT) > 0) {
        /* The rest are the kernel's complaints about deliveries to a radio that was tuned elsewhere. */
        if (message.netlink.nlmsg_type != family || message.generic.cmd != COMMAND_FRAME)
            continue;
        uint8_t address[6] = {0};
        take(&message, ATTRIBUTE_TRANSMITTER, address, sizeof address);
        take(&message, ATTRIBUTE_FREQUENCY, &frame->frequency_mhz, sizeof frame->frequency_mhz);
        take(&message, ATTRIBUTE_FLAGS, &frame->flags, sizeof frame->flags);
        take(&message, ATTRIBUTE_COOKIE, &frame->cookie, sizeof frame->cookie);
        take(&message, ATTRIBUTE_TX_INFO, frame->attempts, sizeof frame->attempts);
        frame->sender = address[RADIO_BYTE];
        frame->length = take(&message, ATTRIBUTE_FRAME, frame->bytes, sizeof frame->bytes);
        if (frame->length)
            return true;
    }
    return false;
}

void hwsim_deliver(const struct frame *frame, int receiver, int rate_index, int signal_dbm)
{
    struct message message;
    start(&message, family, COMMAND_FRAME);
    add_radio(&message, ATTRIBUTE_RECEIVER, receiver);
    add(&message, ATTRIBUTE_FRAME, frame->bytes, frame->length);
    add_number(&message, ATTRIBUTE_RX_RATE, rate_index);
    add_number(&message, ATTRIBUTE_SIGNAL, signal_dbm);
    add_number(&message, ATTRIBUTE_FREQUENCY, frame->frequency_mhz);
    submit(&message);
}

void hwsim_report(const struct frame *frame, bool acknowledged, int signal_dbm)
{
    struct message message;
    start(&message, family, COMMAND_TX_INFO);
    add_radio(&message, ATTRIBUTE_TRANSMITTER, frame->sender);
    add_number(&message, ATTRIBUTE_FLAGS, frame->flags | (acknowledged ? FLAG_ACKNOWLEDGED : 0));
    add_number(&message, ATTRIBUTE_SIGNAL, signal_dbm);
    add(&message, ATTRIBUTE_TX_INFO, frame->attempts, sizeof frame->attempts);
    add(&message, ATTRIBUTE_COOKIE, &frame->cookie, sizeof frame->cookie);
    submit(&message);
}
