// sagrada for C++17: handles that free themselves, and failures as exceptions.
// sagrada.h has the rules for threads, and says more of each function.
#ifndef SAGRADA_HPP
#define SAGRADA_HPP

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "sagrada.h"

namespace sagrada {

using Point = std::array<double, 3>;
/// Three rows, each of which ends with its shift.
using Matrix = std::array<double, 12>;
/// The command's flags, as in {{"db", "conditions.db"}, {"tag", "main"}}.
using Options = std::vector<std::pair<std::string, std::string>>;

class Error : public std::runtime_error {
public:
  explicit Error(sagrada_status status)
      : std::runtime_error(sagrada_error_message()), status(status), code(sagrada_error_code()) {}

  sagrada_status status;
  std::string code;
};

/// Its strings last as long as any copy of the snapshot.
struct Location {
  std::string_view volume;
  std::string_view material;
  Point local;
};

struct Thickness {
  double radiation_lengths;
  double interaction_lengths;
};

/// A column where it lies. It keeps its table alive.
template <class Cell> class Column {
public:
  Column(std::shared_ptr<const Cell> cells, std::size_t size) : cells_(std::move(cells)), size_(size) {}

  const Cell *data() const { return cells_.get(); }
  std::size_t size() const { return size_; }
  const Cell *begin() const { return data(); }
  const Cell *end() const { return data() + size_; }
  const Cell &operator[](std::size_t row) const { return data()[row]; }

private:
  std::shared_ptr<const Cell> cells_;
  std::size_t size_;
};

namespace detail {

inline void check(sagrada_status status) {
  if (status != SAGRADA_OK) throw Error(status);
}

inline std::string_view view(sagrada_text text) { return {text.data, text.size}; }

inline sagrada_key_part key_part(const char *text) { return {text, 0}; }
inline sagrada_key_part key_part(const std::string &text) { return {text.c_str(), 0}; }

template <class Integer, class = std::enable_if_t<std::is_integral_v<Integer>>>
sagrada_key_part key_part(Integer integer) {
  return {nullptr, static_cast<std::int64_t>(integer)};
}

/// Calls a function whose last argument takes its result.
template <class Result, class Function, class... Arguments>
Result result_of(Function function, Arguments... arguments) {
  Result result{};
  check(function(arguments..., &result));
  return result;
}

template <class Array, class Function, class... Arguments>
Array array_of(Function function, Arguments... arguments) {
  Array numbers{};
  check(function(arguments..., numbers.data()));
  return numbers;
}

/// Calls a function with a buffer: for the size, and then for the items.
template <class Items, class Function, class... Arguments>
Items items_of(Function function, Arguments... arguments) {
  std::size_t size = 0;
  const sagrada_status status = function(arguments..., nullptr, 0, &size);
  if (status != SAGRADA_BUFFER_TOO_SMALL) check(status);
  Items items(size, {});
  check(function(arguments..., items.data(), items.size(), &size));
  return items;
}

template <class Function, class... Arguments>
std::string text_of(Function function, Arguments... arguments) {
  auto text = items_of<std::string>(function, arguments...);
  text.pop_back();
  return text;
}

} // namespace detail

/// Sends all warnings of this process to `handler`, in place of the standard error; an empty one
/// undoes that. Call it while no other thread uses the library. The handler must not throw.
inline void on_warning(std::function<void(std::string_view code, std::string_view message)> handler) {
  static decltype(handler) kept;
  kept = std::move(handler);
  const sagrada_warning_handler forward = [](const char *code, const char *message, void *) noexcept {
    kept(code, message);
  };
  sagrada_on_warning(kept ? forward : nullptr, nullptr);
}

/// One version of a table. Copies share it, and it may outlive its snapshot.
class Table {
public:
  explicit Table(sagrada_table *owned) : handle_(owned, sagrada_table_free) {}

  std::size_t row_count() const { return detail::result_of<std::size_t>(sagrada_table_row_count, get()); }

  std::vector<std::string> column_names() const {
    std::vector<std::string> names(detail::result_of<std::size_t>(sagrada_table_column_count, get()));
    for (std::size_t index = 0; index < names.size(); ++index)
      names[index] = detail::view(detail::result_of<sagrada_column>(sagrada_table_column, get(), index).name);
    return names;
  }

  Column<double> numbers(const std::string &column) const {
    return {{handle_, detail::result_of<const double *>(sagrada_table_doubles, get(), column.c_str())}, row_count()};
  }

  Column<std::int64_t> integers(const std::string &column) const {
    const auto cells = detail::result_of<const std::int64_t *>(sagrada_table_integers, get(), column.c_str());
    return {{handle_, cells}, row_count()};
  }

  /// It lasts as long as any copy of the table.
  std::string_view text(const std::string &column, std::size_t row) const {
    return detail::view(detail::result_of<sagrada_text>(sagrada_table_text, get(), column.c_str(), row));
  }

  /// The row with a key, as in position(17) or position(1, 4, "left").
  template <class... Parts> std::size_t position(const Parts &...parts) const {
    const sagrada_key_part key[] = {detail::key_part(parts)...};
    return detail::result_of<std::size_t>(sagrada_table_find_parts, get(), key, sizeof...(parts));
  }

  /// The same, or nothing if there is no such row.
  template <class... Parts> std::optional<std::size_t> find(const Parts &...parts) const {
    const sagrada_key_part key[] = {detail::key_part(parts)...};
    std::size_t row = 0;
    const sagrada_status status = sagrada_table_find_parts(get(), key, sizeof...(parts), &row);
    if (status == SAGRADA_NOT_FOUND) return std::nullopt;
    detail::check(status);
    return row;
  }

  const sagrada_table *get() const { return handle_.get(); }

private:
  std::shared_ptr<sagrada_table> handle_;
};

/// The whole detector at one time and run. Copies share it, and it may outlive its detector.
class Snapshot {
public:
  explicit Snapshot(sagrada_snapshot *owned) : handle_(owned, sagrada_snapshot_free) {}

  double number(const std::string &path, const std::string &name) const {
    return detail::result_of<double>(sagrada_get_double, get(), path.c_str(), name.c_str());
  }

  std::int64_t integer(const std::string &path, const std::string &name) const {
    return detail::result_of<std::int64_t>(sagrada_get_integer, get(), path.c_str(), name.c_str());
  }

  std::uint64_t unsigned_integer(const std::string &path, const std::string &name) const {
    return detail::result_of<std::uint64_t>(sagrada_get_unsigned, get(), path.c_str(), name.c_str());
  }

  std::vector<std::int64_t> integers(const std::string &path, const std::string &name) const {
    return detail::items_of<std::vector<std::int64_t>>(sagrada_get_integers, get(), path.c_str(), name.c_str());
  }

  std::vector<std::uint64_t> unsigned_integers(const std::string &path, const std::string &name) const {
    return detail::items_of<std::vector<std::uint64_t>>(sagrada_get_unsigneds, get(), path.c_str(), name.c_str());
  }

  std::vector<double> numbers(const std::string &path, const std::string &name) const {
    return detail::items_of<std::vector<double>>(sagrada_get_doubles, get(), path.c_str(), name.c_str());
  }

  std::string text(const std::string &path, const std::string &name) const {
    return detail::text_of(sagrada_get_text, get(), path.c_str(), name.c_str());
  }

  std::string json(const std::string &path) const {
    return detail::text_of(sagrada_get_json, get(), path.c_str());
  }

  std::vector<std::byte> payload(const std::string &path) const {
    return detail::items_of<std::vector<std::byte>>(sagrada_get_payload, get(), path.c_str());
  }

  Table table(const std::string &path) const {
    return Table(detail::result_of<sagrada_table *>(sagrada_get_table, get(), path.c_str()));
  }

  sagrada_validity validity(const std::string &path) const {
    return detail::result_of<sagrada_validity>(sagrada_get_validity, get(), path.c_str());
  }

  Matrix matrix(const std::string &element) const {
    return detail::array_of<Matrix>(sagrada_matrix, get(), element.c_str());
  }

  Matrix ideal_matrix(const std::string &element) const {
    return detail::array_of<Matrix>(sagrada_ideal_matrix, get(), element.c_str());
  }

  /// Nothing, outside the world.
  std::optional<Location> locate(const Point &point) const {
    const auto found = detail::result_of<sagrada_location>(sagrada_locate, get(), point.data());
    if (!found.is_inside) return std::nullopt;
    const Point local{found.local[0], found.local[1], found.local[2]};
    return Location{detail::view(found.volume), detail::view(found.material), local};
  }

  std::string_view element_at(const Point &point) const {
    return detail::view(detail::result_of<sagrada_text>(sagrada_locate_element, get(), point.data()));
  }

  std::string placement_at(const Point &point) const {
    return detail::text_of(sagrada_locate_placement, get(), point.data());
  }

  Thickness thickness(const Point &start, const Point &end) const {
    Thickness sum{};
    detail::check(sagrada_thickness(get(), start.data(), end.data(), &sum.radiation_lengths,
                                    &sum.interaction_lengths));
    return sum;
  }

  /// In tesla.
  Point field(const Point &point) const {
    return detail::array_of<Point>(sagrada_field, get(), point.data());
  }

  const sagrada_snapshot *get() const { return handle_.get(); }

private:
  std::shared_ptr<sagrada_snapshot> handle_;
};

/// A description with its conditions. Copies share it.
class Detector {
public:
  explicit Detector(const std::string &location, const Options &options = {}) {
    const std::shared_ptr<sagrada_options> chosen(sagrada_options_new(), sagrada_options_free);
    for (const auto &[name, value] : options)
      detail::check(sagrada_options_set(chosen.get(), name.c_str(), value.c_str()));
    handle_.reset(detail::result_of<sagrada_detector *>(sagrada_open, location.c_str(), chosen.get()),
                  sagrada_detector_free);
  }

  Snapshot at(const std::string &keys = "") const {
    return Snapshot(detail::result_of<sagrada_snapshot *>(sagrada_at, get(), keys.c_str()));
  }

  Snapshot at_time(std::int64_t nanoseconds) const {
    return Snapshot(detail::result_of<sagrada_snapshot *>(sagrada_at_time, get(), nanoseconds));
  }

  Snapshot at_run(std::int64_t run, std::int64_t subrun = 0) const {
    return Snapshot(detail::result_of<sagrada_snapshot *>(sagrada_at_run, get(), run, subrun));
  }

  std::uint64_t revision() const { return detail::result_of<std::uint64_t>(sagrada_revision, get()); }

  const sagrada_detector *get() const { return handle_.get(); }

private:
  std::shared_ptr<sagrada_detector> handle_;
};

} // namespace sagrada

#endif
