<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    A scanner's analog front end, on the scanner's own object.

    A channel is one of Channels, or "all" in a setter. Gains are in V/V and offsets in
    millivolts. Each answer holds the value really set, and its register code as the datasheet
    writes it. What a caller sets is manual and stored: calibration works around it until SetAuto.

    Errors: InvalidArgument, with the valid choices or the range. In setters, Busy and Hardware.
  -->
  <interface name="org.afescan.Afe1">
    <!-- Sets a manual gain, the nearest that the chip has. One beyond GainRange is refused. -->
    <method name="SetGain">
      <arg name="channel" type="s" direction="in"/>
      <arg name="gain" type="d" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- Sets a manual offset, the nearest that the chip has. One beyond OffsetRange is refused. -->
    <method name="SetOffset">
      <arg name="channel" type="s" direction="in"/>
      <arg name="millivolts" type="d" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- Sets a manual gain by its code. -->
    <method name="SetGainCode">
      <arg name="channel" type="s" direction="in"/>
      <arg name="code" type="q" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- Sets a manual offset by its code. -->
    <method name="SetOffsetCode">
      <arg name="channel" type="s" direction="in"/>
      <arg name="code" type="q" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- A channel's gain, manual or not. -->
    <method name="GetGain">
      <arg name="channel" type="s" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- A channel's offset, manual or not. -->
    <method name="GetOffset">
      <arg name="channel" type="s" direction="in"/>
      <arg name="value" type="d" direction="out"/>
      <arg name="code" type="q" direction="out"/>
    </method>

    <!-- Hands a channel's gain and offset back to calibration. -->
    <method name="SetAuto">
      <arg name="channel" type="s" direction="in"/>
    </method>

    <!-- Hands back the gain alone. -->
    <method name="SetAutoGain">
      <arg name="channel" type="s" direction="in"/>
    </method>

    <!-- Hands back the offset alone. -->
    <method name="SetAutoOffset">
      <arg name="channel" type="s" direction="in"/>
    </method>

    <!--
      Changes the chip's mode, and gives all of it. The keys are those of the board file's
      [chip.mode]. A combination that the datasheet or the board forbids is refused with the reason.
    -->
    <method name="Configure">
      <arg name="mode" type="a{sv}" direction="in"/>
      <arg name="taken" type="a{sv}" direction="out"/>
    </method>

    <!-- The channels' names, in the chip's order. -->
    <property name="Channels" type="as" access="read"/>

    <!-- The lowest and highest gain. -->
    <property name="GainRange" type="(dd)" access="read"/>

    <!-- The lowest and highest offset. -->
    <property name="OffsetRange" type="(dd)" access="read"/>

    <!-- Each channel's gain and its code. -->
    <property name="Gains" type="a{s(dq)}" access="read"/>

    <!-- Each channel's offset and its code. -->
    <property name="Offsets" type="a{s(dq)}" access="read"/>

    <!-- The channels whose gain a caller has set. -->
    <property name="PinnedGains" type="as" access="read"/>

    <!-- The channels whose offset a caller has set. -->
    <property name="PinnedOffsets" type="as" access="read"/>

    <!-- Every setting of the chip's mode: a word, a number or a flag. -->
    <property name="Mode" type="a{sv}" access="read"/>

    <!-- For each setting of the mode, an array of the values that the chip has. -->
    <property name="ModeChoices" type="a{sv}" access="read"/>
  </interface>
</node>
