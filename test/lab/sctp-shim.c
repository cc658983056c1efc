/*
 * Preloaded, this library lets Osmocom's daemons run on a kernel that has no SCTP.
 *
 * A one-to-one SCTP socket becomes a Unix SEQPACKET socket with the abstract name "sctp/PORT".
 * Such names belong to the network namespace, as ports do. Each packet is a header and one message.
 * Every address counts as 127.0.0.1, and there are no notifications and no multi-homing.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The kernel's header needs the types of those above. */
#include <linux/sctp.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))
#define NAME_FORMAT "sctp/%d"
#define MAX_SOCKETS 1024
#define FIRST_FREE_PORT 40000

/* The header carries what SCTP would carry beside a message. support/shim.ts writes it too. */
struct header {
  uint32_t ppid;
  uint32_t stream;
};

/* This table is indexed by file descriptor. A port of 0 is not known yet. */
static struct endpoint {
  bool is_sctp;
  int local_port;
  int remote_port;
} endpoints[MAX_SOCKETS];

static bool is_sctp(int fd) { return fd >= 0 && fd < MAX_SOCKETS && endpoints[fd].is_sctp; }

static int fail(int error) {
  errno = error;
  return -1;
}

/* Enters a new socket into the table, or closes it if the table has no room. */
static int adopt(int fd, int local_port, int remote_port) {
  if (fd >= MAX_SOCKETS) {
    close(fd);
    return fail(EMFILE);
  }
  if (fd >= 0) endpoints[fd] = (struct endpoint){true, local_port, remote_port};
  return fd;
}

/* IPv4 and IPv6 addresses have their port in the same place. */
static int port_of(const struct sockaddr *address) {
  return ntohs(((const struct sockaddr_in *)address)->sin_port);
}

/* Writes the abstract name of a port, and returns the length of that address. */
static socklen_t name_port(struct sockaddr_un *name, int port) {
  *name = (struct sockaddr_un){.sun_family = AF_UNIX};
  return offsetof(struct sockaddr_un, sun_path) + 1 + sprintf(name->sun_path + 1, NAME_FORMAT, port);
}

/* Gives the caller a port on the loopback address, if it has asked for an address. */
static int report_port(struct sockaddr *address, socklen_t *length, int port) {
  struct sockaddr_in loopback = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  if (!address) return 0;
  memcpy(address, &loopback, *length < sizeof loopback ? *length : sizeof loopback);
  *length = sizeof loopback;
  return 0;
}

/* Binds a socket that has no port yet. Port 0 stands for any that is free. */
static int take_port(int fd, int wanted) {
  struct sockaddr_un name;
  if (endpoints[fd].local_port) return 0;
  for (int port = wanted ? wanted : FIRST_FREE_PORT; port <= UINT16_MAX; port++) {
    socklen_t length = name_port(&name, port);
    if (REAL(bind)(fd, (struct sockaddr *)&name, length) == 0) {
      endpoints[fd].local_port = port;
      return 0;
    }
    if (wanted || errno != EADDRINUSE) break;
  }
  return -1;
}

int socket(int domain, int type, int protocol) {
  if (protocol != IPPROTO_SCTP) return REAL(socket)(domain, type, protocol);
  int flags = type & (SOCK_NONBLOCK | SOCK_CLOEXEC);
  return adopt(REAL(socket)(AF_UNIX, SOCK_SEQPACKET | flags, 0), 0, 0);
}

int close(int fd) {
  if (is_sctp(fd)) endpoints[fd].is_sctp = false;
  return REAL(close)(fd);
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t length) {
  if (!is_sctp(fd)) return REAL(bind)(fd, address, length);
  return take_port(fd, port_of(address.__sockaddr__));
}

int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t length) {
  struct sockaddr_un name;
  if (!is_sctp(fd)) return REAL(connect)(fd, address, length);
  if (take_port(fd, 0)) return -1;
  endpoints[fd].remote_port = port_of(address.__sockaddr__);
  length = name_port(&name, endpoints[fd].remote_port);
  return REAL(connect)(fd, (struct sockaddr *)&name, length);
}

/* These two functions of libsctp take several addresses, which all have the same port. */
int sctp_bindx(int fd, struct sockaddr *addresses, int count, int flags) {
  return bind(fd, addresses, sizeof(struct sockaddr_in));
}

int sctp_connectx(int fd, struct sockaddr *addresses, int count, sctp_assoc_t *id) {
  return connect(fd, addresses, sizeof(struct sockaddr_in));
}

int accept(int fd, __SOCKADDR_ARG address, socklen_t *length) {
  struct sockaddr_un name = {0};
  socklen_t name_length = sizeof name;
  int port = 0;
  if (!is_sctp(fd)) return REAL(accept)(fd, address, length);
  int accepted = REAL(accept)(fd, (struct sockaddr *)&name, &name_length);
  if (accepted < 0) return accepted;
  sscanf(name.sun_path + 1, NAME_FORMAT, &port);
  report_port(address.__sockaddr__, length, port);
  return adopt(accepted, endpoints[fd].local_port, port);
}

int getsockname(int fd, __SOCKADDR_ARG address, socklen_t *length) {
  if (!is_sctp(fd)) return REAL(getsockname)(fd, address, length);
  return report_port(address.__sockaddr__, length, endpoints[fd].local_port);
}

int getpeername(int fd, __SOCKADDR_ARG address, socklen_t *length) {
  if (!is_sctp(fd)) return REAL(getpeername)(fd, address, length);
  return report_port(address.__sockaddr__, length, endpoints[fd].remote_port);
}

/* The options of SCTP and IP are accepted and ignored, and they read as zeros. */
int setsockopt(int fd, int level, int option, const void *value, socklen_t length) {
  if (is_sctp(fd) && level != SOL_SOCKET) return 0;
  return REAL(setsockopt)(fd, level, option, value, length);
}

int getsockopt(int fd, int level, int option, void *value, socklen_t *length) {
  if (!is_sctp(fd) || level == SOL_SOCKET) return REAL(getsockopt)(fd, level, option, value, length);
  /* libosmo-netif learns the size of this structure by offering more room than it needs. */
  if (option == SCTP_EVENTS && *length > sizeof(struct sctp_event_subscribe))
    *length = sizeof(struct sctp_event_subscribe);
  memset(value, 0, *length);
  return 0;
}

/* Fills in the parts of a packet: the header, and then the caller's buffers. */
static struct msghdr packet_of(struct iovec *parts, struct header *header, const struct msghdr *message) {
  parts[0] = (struct iovec){header, sizeof *header};
  memcpy(parts + 1, message->msg_iov, message->msg_iovlen * sizeof *parts);
  return (struct msghdr){.msg_iov = parts, .msg_iovlen = message->msg_iovlen + 1};
}

/* libsctp and libosmocore both send and receive through the next two functions. */
ssize_t sendmsg(int fd, const struct msghdr *message, int flags) {
  if (!is_sctp(fd)) return REAL(sendmsg)(fd, message, flags);
  struct header header = {0};
  struct iovec parts[message->msg_iovlen + 1];
  struct msghdr packet = packet_of(parts, &header, message);
  struct cmsghdr *control = CMSG_FIRSTHDR(message);
  if (control && control->cmsg_level == IPPROTO_SCTP && control->cmsg_type == SCTP_SNDRCV) {
    struct sctp_sndrcvinfo *info = (struct sctp_sndrcvinfo *)CMSG_DATA(control);
    header = (struct header){info->sinfo_ppid, info->sinfo_stream};
  }
  ssize_t sent = REAL(sendmsg)(fd, &packet, flags | MSG_NOSIGNAL);
  return sent < 0 ? sent : sent - (ssize_t)sizeof header;
}

ssize_t recvmsg(int fd, struct msghdr *message, int flags) {
  if (!is_sctp(fd)) return REAL(recvmsg)(fd, message, flags);
  struct header header = {0};
  struct iovec parts[message->msg_iovlen + 1];
  struct msghdr packet = packet_of(parts, &header, message);
  ssize_t received = REAL(recvmsg)(fd, &packet, flags);
  if (received < 0) return received;
  if (packet.msg_flags & MSG_TRUNC) return fail(EMSGSIZE);

  struct sctp_sndrcvinfo info = {.sinfo_ppid = header.ppid, .sinfo_stream = header.stream};
  bool has_room = message->msg_controllen >= CMSG_SPACE(sizeof info);
  if (has_room) {
    struct cmsghdr *control = CMSG_FIRSTHDR(message);
    *control = (struct cmsghdr){CMSG_LEN(sizeof info), IPPROTO_SCTP, SCTP_SNDRCV};
    memcpy(CMSG_DATA(control), &info, sizeof info);
  }
  message->msg_controllen = has_room ? CMSG_SPACE(sizeof info) : 0;
  message->msg_flags = MSG_EOR;
  report_port(message->msg_name, &message->msg_namelen, endpoints[fd].remote_port);
  return received < (ssize_t)sizeof header ? 0 : received - (ssize_t)sizeof header;
}
