/* Prints the best seconds for each point or ray of a file of raw doubles. See bindings.py. */
#include <math.h>
#include <sagrada.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc != 6) return 2;
  const int width = atoi(argv[3]), count = atoi(argv[4]), passes = atoi(argv[5]);
  double *numbers = malloc(sizeof(double) * width * count), best = INFINITY, thickness;
  sagrada_location *found = malloc(sizeof *found * count);
  sagrada_options *options = sagrada_options_new();
  sagrada_detector *detector = NULL;
  sagrada_snapshot *snapshot = NULL;
  int failures = fread(numbers, sizeof(double) * width, count, stdin) != (size_t)count;
  failures += sagrada_options_set(options, "overlay", argv[2]);
  failures += sagrada_open(argv[1], options, &detector);
  failures += sagrada_at(detector, "", &snapshot);
  for (int pass = 0; pass <= passes; pass++) {
    const double began = now();
    for (int index = 0; index < count; index++) {
      const double *row = numbers + width * index;
      failures += width == 3 ? sagrada_locate(snapshot, row, found + index)
                             : sagrada_thickness(snapshot, row, row + 3, &thickness, NULL);
    }
    best = fmin(best, now() - began);
  }
  printf("%g\n", best / count);
  return failures > 0;
}
