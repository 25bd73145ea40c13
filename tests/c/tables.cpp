// The same through the C++ header.
#include <iomanip>
#include <iostream>
#include <sagrada.hpp>

static sagrada::Snapshot snapshot() {
  return sagrada::Detector("conddb:", {{"db", "c.db"}, {"tag", "mine"}, {"base-tag", "prod"}}).at_run(5);
}

int main() {
  std::cout << std::fixed << std::setprecision(2) << snapshot().payload("Cables").size() << " bytes\n";
  const auto cables = snapshot().table("Cables");
  std::cout << cables.row_count() << " rows of";
  for (const auto &name : cables.column_names()) std::cout << " " << name;
  const auto row = cables.position(1, "right");
  std::cout << "\n" << cables.text("side", row) << " " << cables.numbers("gain")[row] << " "
            << cables.integers("delay")[row] << " " << cables.numbers("delay")[row] << "\n";

  // This column is all that is left of its table.
  const auto gains = snapshot().table("Gains").numbers("gain");
  const auto mine = snapshot().table("Gains");
  std::cout << gains[*mine.find(7)] << " " << gains[mine.position(0xFFFFFFFFFFFFFFFEu)] << "\n";
  return mine.find(0) || cables.find(2, std::string("right"));
}
