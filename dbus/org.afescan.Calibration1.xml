<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    A scanner's calibration, on the scanner's own object. A scan makes one by itself when it needs
    one. The jobs started here go on when their caller leaves the bus.
  -->
  <interface name="org.afescan.Calibration1">
    <!--
      Starts a calibration. One that fails or is cancelled leaves the last good one. There are no
      options yet.

      Errors: InvalidArgument. Busy.
    -->
    <method name="Calibrate">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="job" type="o" direction="out"/>
    </method>

    <!--
      Starts measuring the chip against its datasheet. The figures are in the job's report. Options
      and errors are those of Calibrate.
    -->
    <method name="Characterize">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="job" type="o" direction="out"/>
    </method>

    <!--
      Forgets the calibration. Manual gains and offsets stay.

      Errors: Busy.
    -->
    <method name="Clear"/>

    <!--
      Writes the calibration to a file, pipe or socket, which has 10 seconds to take it.

      Errors: InvalidArgument, if there is none or the descriptor does not take it. Busy.
    -->
    <method name="Export">
      <arg name="destination" type="h" direction="in"/>
    </method>

    <!--
      Reads an exported calibration from a file, pipe or socket, which has 10 seconds to end.

      Errors: InvalidArgument, if it is late, too large, damaged or for another board. Busy.
    -->
    <method name="Import">
      <arg name="source" type="h" direction="in"/>
    </method>

    <!-- "none", "valid", or "stale" if it was made under other conditions. -->
    <property name="Status" type="s" access="read"/>

    <!-- The calibration's figures, as the JSON that "afescan calibrate" prints. Else empty. -->
    <property name="Report" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="invalidates"/>
    </property>
  </interface>
</node>
