CREATE TABLE products (
  sku text PRIMARY KEY,
  price integer NOT NULL,
  in_stock integer NOT NULL CHECK (in_stock >= 0)
);
CREATE TABLE discounts (sku text PRIMARY KEY REFERENCES products, percent integer NOT NULL);
CREATE TABLE orders (
  id serial PRIMARY KEY,
  sku text NOT NULL REFERENCES products,
  total integer NOT NULL
);
CREATE TABLE shipments (order_id integer PRIMARY KEY REFERENCES orders, carrier text NOT NULL);

INSERT INTO products VALUES
  ('kettle', 30, 9000000), ('lamp', 45, 9000000), ('piano', 420, 9000000), ('anvil', 80, 0);
INSERT INTO discounts VALUES ('lamp', 10);
INSERT INTO orders (sku, total) SELECT 'kettle', 36 FROM generate_series(1, 20);
INSERT INTO shipments SELECT id, 'post' FROM orders;
