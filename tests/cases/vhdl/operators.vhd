library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
entity operators is
  port (a, b : in unsigned(4 downto 0); c, d : in signed(3 downto 0); n : in unsigned(2 downto 0);
        u : out unsigned(84 downto 0); s : out signed(59 downto 0);
        f : out std_logic_vector(0 to 17); k : out unsigned(69 downto 0));
end;
architecture rtl of operators is
  function flag (x : boolean) return std_logic is begin
    if x then return '1'; else return '0'; end if;
  end;
  signal e : signed(3 downto 0) := "0001";
  signal g : unsigned(4 downto 0) := "00001";
begin
  e <= d when d /= 0 else "1101";
  g <= b or "00001";
  u <= (a + b) & (a - n) & (a * b) & (a / g) & (a mod g) & (a nand b) & (a nor b) & (a xnor b)
     & shift_left(a, to_integer(n)) & shift_right(a, to_integer(n)) & minimum(a, b) & maximum(a, b)
     & rotate_left(a, to_integer(n)) & rotate_right(a, to_integer(n)) & resize(n, 5)
     & to_unsigned(to_integer(n) * 3 + 1, 5);
  s <= (c + d) & (c - 3) & (c * d) & (c / e) & (c mod e) & (c rem e) & (-c) & (abs c)
     & shift_right(c, to_integer(n)) & resize(c, 8) & minimum(c, d) & maximum(c, d)
     & to_signed(to_integer(c) mod 3, 4);
  f <= flag(a < b) & flag(a <= b) & flag(a > n) & flag(a >= b) & flag(a = n) & flag(a /= b)
     & flag(c < d) & flag(c <= -2) & flag(c > d) & flag(c >= d) & (and a) & (or a) & (xor a)
     & flag(a(4) = a(2)) & a(to_integer(n(1 downto 0))) & flag(to_integer(c) = -8)
     & flag(to_integer(c) < to_integer(n)) & (a ?= b);
  k <= 70x"25_DEAD_BEEF_0123_4567" when n(0) else unsigned(to_signed(-5, 70));
end;
