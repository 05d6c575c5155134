-- Garbage-collected trees, growing tables and strings, beside one tree that stays alive.
local ROUNDS, DEPTH, LASTING_DEPTH = 120, 11, 15

local function build(depth)
    if depth == 0 then return {} end
    return { build(depth - 1), build(depth - 1) }
end

local function label(tree, path, labels)
    if not tree[1] then
        labels[#labels + 1] = path
        return labels
    end
    return label(tree[2], path .. "/right", label(tree[1], path .. "/left", labels))
end

local lasting = build(LASTING_DEPTH)
local checksum = 0
for round = 1, ROUNDS do
    checksum = checksum + #table.concat(label(build(DEPTH), tostring(round), {}))
end
print(checksum + #label(lasting, "", {}))
