// After `sagrada demo`:  c++ -std=c++17 example.cpp $(pkg-config --cflags --libs sagrada) && ./a.out
#include <future>
#include <iostream>
#include <sagrada.hpp>

int main() {
  const sagrada::Options options{{"db", "sagrada-demo/conditions.db"}};
  const auto snapshot = sagrada::Detector("sagrada-demo", options).at("2026-05-01T11:00:00Z");

  std::cout.precision(17);
  std::cout << "current " << snapshot.number("Conditions/Online/Magnet", "Current") << '\n'
            << "gain " << snapshot.numbers("Conditions/Calibration/Gains", "Gains")[5] << '\n'
            << "x " << snapshot.matrix("Structure/Spectrometer/Tracker/Left/Plane0")[3] << '\n'
            << "payload " << snapshot.payload("Conditions/Online/Motion").size() << '\n';

  // Threads share a snapshot.
  const sagrada::Point target{0, 0, 0}, plane{50, 0, 150};
  auto thickness = std::async(std::launch::async, [&] { return snapshot.thickness(target, plane); });
  std::cout << "material " << snapshot.locate(plane)->material << '\n'
            << "element " << snapshot.element_at(plane) << '\n'
            << "placement " << snapshot.placement_at(plane) << '\n'
            << "thickness " << thickness.get().radiation_lengths << '\n'
            << "field " << snapshot.field({0, 0, 1200})[1] << '\n';

  try {
    snapshot.number("Conditions/Online/Magnet", "Curent");
  } catch (const sagrada::Error &error) {
    std::cout << "error " << error.code << '\n';
  }
}
