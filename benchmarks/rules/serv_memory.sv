// SERV's instruction and data buses, which are Wishbone with CYC alone.
module serv_memory (
    input clk, i_rst, o_ibus_cyc, i_ibus_ack, o_dbus_cyc, o_dbus_we, i_dbus_ack,
    input [31:0] o_ibus_adr, o_dbus_adr,
    input [3:0] o_dbus_sel
);
  default clocking @(posedge clk); endclocking
  default disable iff (i_rst);

  assume property (i_ibus_ack |-> o_ibus_cyc);
  assume property (i_dbus_ack |-> o_dbus_cyc);
  assume property (o_ibus_cyc |-> s_eventually (i_ibus_ack || !o_ibus_cyc));
  assume property (o_dbus_cyc |-> s_eventually (i_dbus_ack || !o_dbus_cyc));

  fetch_held: assert property (o_ibus_cyc && !i_ibus_ack |=> o_ibus_cyc && $stable(o_ibus_adr));
  access_held: assert property (
      o_dbus_cyc && !i_dbus_ack |=> o_dbus_cyc && $stable({o_dbus_adr, o_dbus_sel, o_dbus_we}));
  one_at_a_time: assert property (!(o_ibus_cyc && o_dbus_cyc));
  fetches: assert property (s_eventually o_ibus_cyc);
endmodule
