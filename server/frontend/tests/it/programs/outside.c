/* The functions that the other programs only declare. */

static int *kept;
__attribute__((weak)) int shared, *watched;

int outside_priced(const char *text, unsigned char n) { return text ? n : 0; }
void outside_change(int *p) { *p += 5; }
void outside_keep(int *p) { kept = p; }

void outside_tick(void) {
  shared += 3;
  if (kept) *kept += 4;
  if (watched) *watched += 2;
}
struct outside_vertex { int x, y; } outside_vertex(void) { struct outside_vertex v = { 3, 4 }; return v; }
int outside_tabled(const char *text, unsigned char n) { return text ? 0 : n; }
