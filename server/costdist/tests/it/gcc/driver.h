/* What a compiled case may use. driver.c runs the cases. */
#include <stddef.h>
#include <stdint.h>

extern unsigned long long costdist_steps;
/* Unknown data, whose start is overwritten with the elements of a random array. */
extern int *driver_data;
/* Room for output that no branch reads. */
extern void *driver_sink;

/* Called at each lap and each call, to end runs that go on too long. */
void driver_burn(void);
/* The next coin of this run. The driver tries every sequence. */
int driver_coin(void);
int sensor(void);

typedef long long driver_case(const long long *arguments);
