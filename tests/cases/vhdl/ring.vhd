library ieee;
use ieee.std_logic_1164.all;
entity ring is
  port (clk, rst, go : in std_logic; lamps : out std_logic_vector(2 downto 0));
end;
architecture rtl of ring is
  signal State : std_logic_vector(2 downto 0);
begin
  lamps <= State;
  process (clk) begin
    if rising_edge(clk) then
      case State is
        when "001" => State <= '0' & go & not go;
        when "010" => State <= "100";
        when "100" => State <= "001";
        when others => State <= State(0) & State(2 downto 1);
      end case;
      if rst = '1' then State <= "001"; end if;
    end if;
  end process;
end;
