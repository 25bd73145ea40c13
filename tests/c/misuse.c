/* Wrong calls, each of which must give its status and a message. */
#include <assert.h>
#include <math.h>
#include <sagrada.h>
#include <stdio.h>
#include <string.h>

#define REFUSED(call, status, words) assert((call) == (status) && strstr(sagrada_error_message(), words))
#define BAD(call, words) REFUSED(call, SAGRADA_BAD_ARGUMENT, words)

static sagrada_detector *open_demo(void) {
  sagrada_options *options = sagrada_options_new();
  sagrada_detector *detector = NULL;
  BAD(sagrada_options_set(NULL, "db", "x"), "`options` is a null pointer");
  BAD(sagrada_options_set(options, "database", "x"), "no option");
  BAD(sagrada_options_set(options, "nominal", "yes"), "`true` or `false`");
  BAD(sagrada_options_set(options, "tag", "\xff"), "UTF-8");
  BAD(sagrada_open(NULL, NULL, &detector), "`location`");
  BAD(sagrada_open("sagrada-demo", NULL, NULL), "`result`");
  REFUSED(sagrada_open("nowhere", NULL, &detector), SAGRADA_FAILED, "nowhere");
  assert(sagrada_options_set(options, "tag", "mian") == SAGRADA_OK);
  BAD(sagrada_open("sagrada-demo", options, &detector), "no `db`");
  assert(sagrada_options_set(options, "db", "sagrada-demo/conditions.db") == SAGRADA_OK);
  REFUSED(sagrada_open("sagrada-demo", options, &detector), SAGRADA_NOT_FOUND, "did you mean `main`");
  assert(detector == NULL && strcmp(sagrada_error_code(), "unknown-tag") == 0);
  assert(sagrada_options_set(options, "tag", "main") == SAGRADA_OK);
  assert(sagrada_open("sagrada-demo", options, &detector) == SAGRADA_OK);
  sagrada_options_free(options);
  return detector;
}

static void misuse_buffers(const sagrada_snapshot *snapshot) {
  const char *gains = "Conditions/Calibration/Gains";
  double few[2] = {7, 7};
  char text[17];
  size_t size = 0;
  REFUSED(sagrada_get_doubles(snapshot, gains, "Gains", few, 2, &size), SAGRADA_BUFFER_TOO_SMALL, "16 are needed");
  assert(size == 16 && few[0] == 7);
  BAD(sagrada_get_doubles(snapshot, gains, "Gains", NULL, 16, &size), "`buffer`");
  BAD(sagrada_get_doubles(snapshot, gains, "Gains", few, 2, NULL), "`size`");
  REFUSED(sagrada_get_text(snapshot, gains, "Gains", text, 17, &size), SAGRADA_FAILED, "Gains");
  REFUSED(sagrada_get_json(snapshot, gains, text, 17, &size), SAGRADA_BUFFER_TOO_SMALL, "room for 17");
  assert(sagrada_get_payload(snapshot, "Conditions/Online/Motion", text, 17, &size) == SAGRADA_OK);
  assert(size == 16 && memcmp(text, "{\"Opening\": 5.0}", size) == 0);
}

static void misuse_geometry(const sagrada_snapshot *snapshot) {
  const double far[3] = {0, 0, 1e9}, nowhere[3] = {0, NAN, 0};
  double number;
  sagrada_location found;
  BAD(sagrada_locate(NULL, far, &found), "`snapshot`");
  BAD(sagrada_locate(snapshot, NULL, &found), "`point`");
  BAD(sagrada_locate(snapshot, nowhere, &found), "not finite");
  BAD(sagrada_thickness(snapshot, far, NULL, &number, NULL), "`end`");
  BAD(sagrada_field(snapshot, far, NULL), "`tesla`");
  BAD(sagrada_matrix(snapshot, "Structure/Spectrometer", NULL), "`matrix`");
  assert(sagrada_locate(snapshot, far, &found) == SAGRADA_OK && !found.is_inside && found.volume.size == 0);
}

int main(void) {
  sagrada_detector *detector = open_demo();
  sagrada_snapshot *snapshot, *by_run;
  BAD(sagrada_at(NULL, "", &snapshot), "`detector`");
  BAD(sagrada_at(detector, "yesterday", &snapshot), "yesterday");
  BAD(sagrada_at_run(detector, -1, 0, &snapshot), "negative");
  const int64_t ten_past = 1777630200000000000, minute = 60000000000;
  assert(sagrada_at_time(detector, ten_past + minute, &snapshot) == SAGRADA_OK);
  assert(sagrada_at_run(detector, 1, 0, &by_run) == SAGRADA_OK);
  sagrada_detector_free(detector);

  double number;
  int64_t whole;
  sagrada_validity validity;
  REFUSED(sagrada_get_double(by_run, "Conditions/Online/Motion", "Opening", &number), SAGRADA_FAILED, "time");
  REFUSED(sagrada_get_double(snapshot, "Conditions/Online/Motoin", "x", &number), SAGRADA_NOT_FOUND, "Motion");
  REFUSED(sagrada_get_integer(snapshot, "Conditions/Online/Motion", "Opening", &whole), SAGRADA_FAILED, "integer");
  assert(sagrada_get_validity(snapshot, "Conditions/Online/Motion", &validity) == SAGRADA_OK);
  assert(validity.since_time == ten_past && validity.until_time == ten_past + 5 * minute);
  assert(validity.until_run == INT64_MAX);
  misuse_buffers(snapshot);
  misuse_geometry(snapshot);

  sagrada_snapshot_free(snapshot);
  sagrada_snapshot_free(by_run);
  sagrada_snapshot_free(NULL);
  puts("all refused");
  return 0;
}
