-- A constant that is then overwritten in part, which GHDL 2 takes from the wrong end.
library ieee;
use ieee.std_logic_1164.all;
entity defaults is
  port (clk, rst : in std_logic; s, a : in std_logic_vector(1 downto 0);
        x, y, z, w : out std_logic_vector(3 downto 0));
end;
architecture rtl of defaults is
  constant start : std_logic_vector(3 downto 0) := "0001";
  type pair_t is record
    bits : std_logic_vector(3 downto 0);
    flag : boolean;
  end record;
begin
  process (s, a)
    variable v : pair_t;
    variable last : natural;
  begin
    x <= "0011";
    case s is
      when "00" => x(3 downto 2) <= a;
      when "01" => x(1 downto 0) <= a;
      when "10" => x <= start;
      when others => null;
    end case;
    v := (start, true);
    last := 1;
    for n in 0 to 1 loop
      if a(n) = '1' then v.bits(n + last + 1) := s(n); end if;
    end loop;
    y <= v.bits;
    if s(0) = '1' then w <= "1000"; else first: w <= x"3"; w(3) <= a(0); end if;
  end process;

  process (clk, rst) begin
    if rst = '1' then
      z <= start;
    elsif rising_edge(clk) then
      if s(1) = '1' then z <= "0111"; end if;
      if a(1) = '1' then z(0) <= s(0); end if;
    end if;
  end process;
end;
