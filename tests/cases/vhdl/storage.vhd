library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
package storage_types is
  type mode_t is (Idle, Busy, Done);
  type link_t is record
    valid : std_logic;
    data : signed(3 downto 1);
  end record;
end;

library ieee;
use ieee.std_logic_1164.all;
entity delay is
  generic (width : positive);
  port (clk : in std_logic; d : in std_logic_vector(1 to width);
        Q : out std_logic_vector(1 to width) := (others => '1'));
end;
architecture rtl of delay is begin
  Q <= d when rising_edge(clk);
end;

library ieee, parts;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use parts.storage_types.all;
entity storage is
  port (clk, rst_n, we : in std_logic; wa, ra : in unsigned(1 downto 0); i : in link_t;
        o : out link_t; y : out std_logic_vector(0 to 15));
end;
architecture rtl of storage is
  component delay is
    generic (width : positive);
    port (clk : in std_logic; d : in std_logic_vector(1 to width);
          q : out std_logic_vector(1 to width));
  end component;
  type regs_t is record
    Mode : mode_t;
    level : integer range -3 to 4;
    link : link_t;
  end record;
  signal r : regs_t;
  type up_t is array (0 to 3) of signed(2 downto 0);
  signal up : up_t := ("001", "010", "011", "100");
  type grid_t is array (3 downto 0, 0 to 3) of std_logic;
  signal grid : grid_t := (others => "0110");
  signal unread : std_logic := '0';
begin
  process (clk, rst_n) begin
    if rst_n = '0' then
      r.mode <= Idle;
      r.level <= -3;
    elsif rising_edge(clk) then
      case r.mode is
        when Idle => if we = '1' then r.mode <= Busy; end if;
        when Busy => r.mode <= Done;
        when others => r.mode <= Idle;
      end case;
      if r.level < 4 then r.level <= r.level + 1; else r.level <= -2; end if;
      r.link <= i;
    end if;
  end process;
  o <= r.link;
  y(0) <= '1' when r.mode = Done else '0';
  y(1) <= '1' when r.level < 0 else '0';

  memories: process (clk)
    variable words : std_logic_vector(7 downto 0) := x"A5";
    variable at : natural range 0 to 3;
  begin
    if clk'event and clk = '1' and rst_n = '1' then
      at := to_integer(wa);
      if we = '1' then
        up(at) <= i.data;
        grid(at, to_integer(ra)) <= i.valid;
        words(2 * at + 1 downto 2 * at) := std_logic_vector(ra);
      end if;
      y(2 to 4) <= std_logic_vector(up(to_integer(ra)));
      at := to_integer(ra);
      y(5 to 6) <= words(2 * at + 1 downto 2 * at);
      unread <= we;
    end if;
  end process;
  y(7) <= grid(to_integer(ra), to_integer(wa));

  lanes: for n in 5 downto 4 generate
    signal t : std_logic := '0';
  begin
    t <= t xor we when rising_edge(clk) and rst_n = '1';
    u: delay generic map (3) port map (clk, t & we & wa(n - 4), y(3 * n - 4 to 3 * n - 2));
  end generate;

  process
    variable last : std_logic;
  begin
    wait until rising_edge(clk);
    y(14) <= last;
    last := we;
  end process;
  with wa select y(15) <= we when "00" | "11", i.valid when "01", ra(0) when others;
end;
