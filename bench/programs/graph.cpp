// The compiler's input: a few templates to instantiate and optimise. It is never run.
#include <map>
#include <utility>
#include <vector>

template <typename Key> std::map<Key, int> in_degrees(std::vector<std::pair<Key, Key>> edges) {
    std::map<Key, std::vector<Key>> sources;
    for (auto &edge : edges) sources[edge.second].push_back(std::move(edge.first));
    std::map<Key, int> degrees;
    for (const auto &entry : sources) degrees[entry.first] = static_cast<int>(entry.second.size());
    return degrees;
}

template std::map<int, int> in_degrees(std::vector<std::pair<int, int>>);
