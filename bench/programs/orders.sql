-- Loads, indexes, aggregates and rewrites a table, all in memory.
PRAGMA temp_store = MEMORY;
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer TEXT, amount INTEGER, note TEXT);

WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < 35000)
INSERT INTO orders
SELECT n, 'customer-' || (n * 7919 % 5003), n * 31 % 1000, printf('%.*c', n % 300, 'x')
FROM counter;

CREATE INDEX by_customer ON orders (customer, amount);
SELECT sum(length(notes))
FROM (SELECT group_concat(upper(note)) AS notes FROM orders GROUP BY customer);
UPDATE orders SET note = note || json_object('id', id, 'by', customer) WHERE id % 3 = 0;
DELETE FROM orders WHERE amount % 4 = 0;
SELECT count(DISTINCT note), sum(amount) FROM orders;
