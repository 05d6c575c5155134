// The C++ workloads: the standard library's containers and strings, through new and sized delete.
#include "../random.h"

#include <cstdio>
#include <cstdlib>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

namespace {

// Node containers and growing vectors are filled, thinned out and dropped.
uint64_t containers() {
    constexpr int rounds = 60, insertions = 10000, keys = 4000;
    rng random = rng_seeded(0);
    uint64_t checksum = 0;
    for (int round = 0; round < rounds; round++) {
        std::map<size_t, std::vector<int>> index;
        std::unordered_map<size_t, std::shared_ptr<std::list<int>>> groups;
        for (int i = 0; i < insertions; i++) {
            index[rng_below(&random, keys)].push_back(i);
            groups[rng_below(&random, keys)] =
                std::make_shared<std::list<int>>(rng_below(&random, 8), i);
            if (i % 4 == 0) checksum += index.erase(rng_below(&random, keys));
        }
        for (const auto &entry : index) checksum += entry.second.size();
        for (const auto &entry : groups) checksum += entry.second->size();
    }
    return checksum;
}

std::vector<std::string> split(const std::string &line) {
    std::vector<std::string> fields;
    for (size_t start = 0, end; (end = line.find(',', start)) != line.npos; start = end + 1)
        fields.push_back(line.substr(start, end - start));
    return fields;
}

// Lines are assembled, split and rewritten, and the recent ones are kept.
uint64_t strings() {
    constexpr size_t lines = 130000, kept = 5000;
    rng random = rng_seeded(0);
    uint64_t checksum = 0;
    std::deque<std::vector<std::string>> recent;
    for (size_t i = 0; i < lines; i++) {
        std::string line;
        for (size_t fields = rng_between(&random, 2, 12); fields > 0; fields--)
            line += std::string(rng_skewed(&random, 8, 128), 'x') + ",";
        recent.push_back(split(line));
        for (std::string &field : recent.back()) {
            field.insert(0, std::to_string(i) + "=");
            checksum += field.size();
        }
        if (recent.size() > kept) recent.pop_front();
    }
    return checksum;
}

} // namespace

int main(int argc, char **argv) {
    const std::string name = argc == 2 ? argv[1] : "";
    if (name != "cxx-containers" && name != "cxx-strings") {
        std::fputs("usage: containers cxx-containers|cxx-strings\n", stderr);
        return EXIT_FAILURE;
    }
    std::puts(std::to_string(name == "cxx-strings" ? strings() : containers()).c_str());
    return EXIT_SUCCESS;
}
