/* After `sagrada demo`:  cc example.c $(pkg-config --cflags --libs sagrada) && ./a.out */
#include <sagrada.h>
#include <stdio.h>
#include <stdlib.h>

static void check(sagrada_status status) {
  if (status == SAGRADA_OK) return;
  fprintf(stderr, "error: %s\n", sagrada_error_message());
  exit(1);
}

int main(void) {
  sagrada_options *options = sagrada_options_new();
  sagrada_detector *detector;
  sagrada_snapshot *snapshot;
  check(sagrada_options_set(options, "db", "sagrada-demo/conditions.db"));
  check(sagrada_open("sagrada-demo", options, &detector));
  check(sagrada_at(detector, "2026-05-01T11:00:00Z", &snapshot));
  sagrada_options_free(options);
  sagrada_detector_free(detector);

  double current, gains[16], matrix[12], radiation_lengths, tesla[3];
  size_t count;
  check(sagrada_get_double(snapshot, "Conditions/Online/Magnet", "Current", &current));
  check(sagrada_get_doubles(snapshot, "Conditions/Calibration/Gains", "Gains", gains, 16, &count));
  check(sagrada_matrix(snapshot, "Structure/Spectrometer/Tracker/Left/Plane0", matrix));
  printf("current %.17g\ngain %.17g\nx %.17g\n", current, gains[5], matrix[3]);

  const double target[3] = {0, 0, 0}, plane[3] = {50, 0, 150}, magnet[3] = {0, 0, 1200};
  sagrada_location found;
  check(sagrada_locate(snapshot, plane, &found));
  check(sagrada_thickness(snapshot, target, plane, &radiation_lengths, NULL));
  check(sagrada_field(snapshot, magnet, tesla));
  printf("material %.*s\n", (int)found.material.size, found.material.data);
  printf("thickness %.17g\nfield %.17g\n", radiation_lengths, tesla[1]);

  sagrada_snapshot_free(snapshot);
  return 0;
}
