#include "serial/port.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <limits.h>
#include <linux/serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

static bool is_pty(dev_t number)
{
    return major(number) >= 136 && major(number) <= 143;
}

static bool explain(const char *path, int cause, struct error *error)
{
    switch (cause) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return FAIL(error,
                    "%s is not there; check the cable and `ls /dev/serial/by-path`; if the port "
                    "comes and goes, remove brltty",
                    path);
    case EPERM:
        return FAIL(
            error,
            "no permission to open %s; restart the service, and check DeviceAllow= in its unit",
            path);
    case EACCES:
        return FAIL(error, "no permission to open %s; the user must be in the group dialout", path);
    case EBUSY:
    case EWOULDBLOCK:
        return FAIL(error,
                    "%s is in use by another program: a serial monitor, ModemManager, or a reckond "
                    "(`sudo systemctl stop reckond`)",
                    path);
    case ENOTTY:
        return FAIL(error,
                    "%s does not act as a serial port; if it is one, libserialport must be 0.1.2, "
                    "or Debian's 0.1.1-4",
                    path);
    default:
        return FAIL(error, "cannot open %s: %s", path, strerror(cause));
    }
}

/* Whether a line of the file contains `wanted`. */
static bool is_listed(const char *path, const char *wanted)
{
    char line[256];
    FILE *list = fopen(path, "re");
    bool found = false;
    while (list && !found && fgets(line, sizeof line, list))
        found = strstr(line, wanted) != NULL;
    if (list)
        fclose(list);
    return found;
}

/* Checks for a lock without opening the port. Opening raises DTR, which would stop the motor of
 * another program's lidar. */
static bool is_locked(const struct stat *status)
{
    char wanted[64];
    snprintf(wanted, sizeof wanted, " %02x:%02x:%ju ", major(status->st_dev), minor(status->st_dev),
             (uintmax_t)status->st_ino);
    return is_listed("/proc/locks", wanted);
}

/* These return 0, or the errno of the failure. A lock ends with its process, so none goes stale. */
static int open_pty(struct port *port, const char *device)
{
    struct termios settings;
    port->fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->fd < 0 || flock(port->fd, LOCK_EX | LOCK_NB) != 0 ||
        tcgetattr(port->fd, &settings) != 0)
        return errno;
    cfmakeraw(&settings);
    settings.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
    return tcsetattr(port->fd, TCSANOW, &settings) == 0 ? 0 : errno;
}

static int open_serial(struct port *port, const char *device)
{
    if (sp_get_port_by_name(device, &port->serial) != SP_OK)
        return ENOTTY;
    errno = EIO;
    if (sp_open(port->serial, SP_MODE_READ_WRITE) != SP_OK ||
        sp_get_port_handle(port->serial, &port->fd) != SP_OK ||
        flock(port->fd, LOCK_EX | LOCK_NB) != 0)
        return errno;
    ioctl(port->fd, TIOCEXCL);
    struct serial_struct driver;
    if (ioctl(port->fd, TIOCGSERIAL, &driver) == 0) { /* an FTDI would hold bytes back for 16 ms */
        driver.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(port->fd, TIOCSSERIAL, &driver);
    }
    return 0;
}

/* Sets whether closing the port clears DTR. Versions of libserialport differ in their default. */
static void set_hangup(const struct port *port, bool hangs_up)
{
    struct termios settings;
    if (!port->serial || tcgetattr(port->fd, &settings) != 0)
        return;
    settings.c_cflag = hangs_up ? settings.c_cflag | HUPCL : settings.c_cflag & ~(tcflag_t)HUPCL;
    tcsetattr(port->fd, TCSANOW, &settings);
}

static bool set_line(struct sp_port *serial, int baud)
{
    const double tolerance = 0.03; /* of the rate: what a UART puts up with */
    struct sp_port_config *actual = NULL;
    int rate = 0;
    bool is_set =
        sp_set_bits(serial, 8) == SP_OK && sp_set_parity(serial, SP_PARITY_NONE) == SP_OK &&
        sp_set_stopbits(serial, 1) == SP_OK &&
        sp_set_flowcontrol(serial, SP_FLOWCONTROL_NONE) == SP_OK &&
        sp_set_baudrate(serial, baud) == SP_OK && sp_new_config(&actual) == SP_OK &&
        sp_get_config(serial, actual) == SP_OK && sp_get_config_baudrate(actual, &rate) == SP_OK;
    if (actual)
        sp_free_config(actual);
    return is_set && abs(rate - baud) <= tolerance * baud &&
           sp_flush(serial, SP_BUF_INPUT) == SP_OK;
}

bool port_set_baud(const struct port *port, int baud)
{
    return port->serial ? set_line(port->serial, baud) : tcflush(port->fd, TCIFLUSH) == 0;
}

bool port_open(struct port *port, const char *path, int baud, struct error *error)
{
    char device[PATH_MAX];
    struct stat status;
    *port = (struct port){.fd = -1};
    if (!realpath(path, device) || stat(device, &status) != 0)
        return explain(path, errno, error);
    if (!S_ISCHR(status.st_mode))
        return FAIL(error, "%s is not a serial port; name one such as /dev/ttyUSB0", path);
    if (is_locked(&status))
        return explain(path, EBUSY, error);
    port->number = status.st_rdev;
    int cause = is_pty(port->number) ? open_pty(port, device) : open_serial(port, device);
    set_hangup(port, true); /* so that opening again resets a board, and a crash stops an X4 */
    if (cause == 0 && port_set_baud(port, baud))
        return true;
    port_close(port);
    if (cause == 0)
        return FAIL(error, "%s does not take %d baud; try another USB adapter", path, baud);
    explain(path, cause, error);
    explain_console(status.st_rdev, error);
    return false;
}

void port_close(struct port *port)
{
    if (port->serial && port->fd >= 0)
        sp_close(port->serial);
    else if (port->fd >= 0)
        close(port->fd);
    if (port->serial)
        sp_free_port(port->serial);
    *port = (struct port){.fd = -1};
}

void port_set_dtr(const struct port *port, bool asserted)
{
    if (port->serial)
        sp_set_dtr(port->serial, asserted ? SP_DTR_ON : SP_DTR_OFF);
}

void port_leave_dtr(const struct port *port, bool asserted)
{
    port_set_dtr(port, asserted);
    set_hangup(port, !asserted);
}

static int plain_result(ssize_t size)
{
    if (size >= 0)
        return (int)size;
    return errno == EAGAIN || errno == EINTR ? 0 : -1;
}

int port_write(const struct port *port, const void *bytes, int size)
{
    if (port->serial)
        return max_int(sp_nonblocking_write(port->serial, bytes, (size_t)size), -1);
    return plain_result(write(port->fd, bytes, (size_t)size));
}

int port_read(const struct port *port, void *bytes, int capacity, bool hung_up)
{
    int size = port->serial
                   ? max_int(sp_nonblocking_read(port->serial, bytes, (size_t)capacity), -1)
                   : plain_result(read(port->fd, bytes, (size_t)capacity));
    /* An unplugged port reads as an idle one. */
    return size == 0 && hung_up ? -1 : size;
}

bool port_is_at(const struct port *port, const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_rdev == port->number;
}

bool port_is_native_usb(const struct port *port)
{
    return major(port->number) == 166; /* ttyACM */
}

bool explain_console(dev_t number, struct error *problem)
{
    char wanted[32];
    snprintf(wanted, sizeof wanted, " %u:%u\n", major(number), minor(number));
    bool found = is_listed("/proc/consoles", wanted);
    if (found)
        error_set(
            problem,
            "its port carries the system's login console; turn that off with `sudo raspi-config` "
            "(Interface Options, Serial Port), and reboot");
    return found;
}
