/* Reads tables through a chain of tags, with no geometry, and misuses them. */
#include <inttypes.h>
#include <sagrada.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(call, status) if ((call) != (status)) { printf("line %d: %s\n", __LINE__, sagrada_error_message()); exit(1); }
#define OK(call) EXPECT(call, SAGRADA_OK)

static void print_names(const sagrada_table *table) {
  const sagrada_column_type types[] = {SAGRADA_COLUMN_INTEGER, SAGRADA_COLUMN_TEXT, SAGRADA_COLUMN_DOUBLE, SAGRADA_COLUMN_INTEGER};
  sagrada_column column;
  size_t rows, columns;
  OK(sagrada_table_row_count(table, &rows));
  OK(sagrada_table_column_count(table, &columns));
  printf("%zu rows of", rows);
  for (size_t index = 0; index < columns; ++index) {
    OK(sagrada_table_column(table, index, &column));
    EXPECT(column.column_type, types[index]);
    printf(" %.*s", (int)column.name.size, column.name.data);
  }
  puts("");
}

static void misuse(const sagrada_table *table) {
  const int64_t integers[9] = {1, 1};
  const sagrada_key_part absent[] = {{NULL, 2}, {"right", 0}};
  const double *numbers;
  const int64_t *cells;
  sagrada_column column;
  sagrada_text text;
  size_t row = 99;
  EXPECT(sagrada_table_find_parts(table, absent, 2, &row), SAGRADA_NOT_FOUND);
  EXPECT(sagrada_table_find(table, integers, 1, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_find(table, integers, 2, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_find(table, integers, 0, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_find(table, integers, 9, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_find(table, NULL, 1, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_row_count(NULL, &row), SAGRADA_BAD_ARGUMENT);
  EXPECT(row, 99);
  EXPECT(sagrada_table_column(table, 4, &column), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_text(table, "side", 3, &text), SAGRADA_BAD_ARGUMENT);
  EXPECT(sagrada_table_text(table, "gain", 0, &text), SAGRADA_FAILED);
  EXPECT(sagrada_table_doubles(table, "gian", &numbers), SAGRADA_NOT_FOUND);
  EXPECT(sagrada_table_doubles(table, "side", &numbers), SAGRADA_FAILED);
  EXPECT(sagrada_table_integers(table, "gain", &cells), SAGRADA_FAILED);
}

int main(void) {
  const sagrada_key_part key[] = {{NULL, 1}, {"right", 0}};
  const int64_t channels[] = {7, -2};
  sagrada_options *options = sagrada_options_new();
  sagrada_detector *detector;
  sagrada_snapshot *snapshot;
  sagrada_table *cables, *again, *mine;
  const double *gains, *same, *delays_as_doubles;
  const int64_t *delays;
  sagrada_text side;
  size_t size, row, wide_row;

  OK(sagrada_options_set(options, "db", "c.db"));
  OK(sagrada_options_set(options, "tag", "mine"));
  OK(sagrada_options_set(options, "base-tag", "prod"));
  OK(sagrada_open("conddb:", options, &detector));
  OK(sagrada_at_run(detector, 5, 0, &snapshot));
  OK(sagrada_get_table(snapshot, "Cables", &cables));
  OK(sagrada_get_table(snapshot, "/dd/Cables", &again));
  OK(sagrada_get_table(snapshot, "Gains", &mine));
  EXPECT(sagrada_get_payload(snapshot, "Cables", NULL, 0, &size), SAGRADA_BUFFER_TOO_SMALL);
  printf("%zu bytes\n", size);
  sagrada_snapshot_free(snapshot);
  sagrada_detector_free(detector);
  sagrada_options_free(options);

  print_names(cables);
  misuse(cables);
  OK(sagrada_table_doubles(cables, "gain", &gains));
  OK(sagrada_table_doubles(again, "gain", &same));
  EXPECT(gains, same);
  sagrada_table_free(again);
  OK(sagrada_table_integers(cables, "delay", &delays));
  OK(sagrada_table_doubles(cables, "delay", &delays_as_doubles));
  OK(sagrada_table_find_parts(cables, key, 2, &row));
  OK(sagrada_table_text(cables, "side", row, &side));
  printf("%.*s %.2f %" PRId64 " %.2f\n", (int)side.size, side.data, gains[row], delays[row], delays_as_doubles[row]);

  OK(sagrada_table_doubles(mine, "gain", &gains));
  OK(sagrada_table_find(mine, &channels[0], 1, &row));
  OK(sagrada_table_find(mine, &channels[1], 1, &wide_row));
  printf("%.2f %.2f\n", gains[row], gains[wide_row]);
  sagrada_table_free(cables);
  sagrada_table_free(mine);
  return 0;
}
