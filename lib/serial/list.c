#include <glob.h>
#include <libserialport.h>
#include <string.h>

#include "base/file.h"
#include "serial/port.h"

/* NULL if no link leads to the device. */
static char *link_to(const char *device, const char *pattern)
{
    glob_t links;
    char *found = NULL;
    if (glob(pattern, 0, NULL, &links) != 0)
        return NULL;
    for (size_t i = 0; !found && i < links.gl_pathc; i++)
        if (same_file(links.gl_pathv[i], device))
            found = copy_string(links.gl_pathv[i]);
    globfree(&links);
    return found;
}

/* A path that survives replugging. Cheap adapters have no serial number, or all have the same one,
 * so they are named by their USB socket. */
static char *lasting_name(const struct sp_port *port)
{
    const char *device = sp_get_port_name(port);
    const char *serial = sp_get_port_usb_serial(port);
    char *name = serial && serial[0] && strcmp(serial, "0001") != 0
                     ? link_to(device, "/dev/serial/by-id/*")
                     : NULL;
    if (!name)
        name = link_to(device, "/dev/serial/by-path/*");
    return name ? name : copy_string(device);
}

char **list_usb_ports(void)
{
    struct sp_port **ports;
    if (sp_list_ports(&ports) != SP_OK)
        return allocate(1, sizeof(char *));
    int count = 0;
    while (ports[count])
        count++;
    char **names = allocate(count + 1, sizeof(char *));
    for (int i = 0, found = 0; i < count; i++)
        if (sp_get_port_transport(ports[i]) == SP_TRANSPORT_USB)
            names[found++] = lasting_name(ports[i]);
    sp_free_port_list(ports);
    return names;
}
