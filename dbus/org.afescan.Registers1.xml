<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    The chip's registers, on the scanner's own object. Writes pass by the driver's checks, so the
    methods are for root alone: others get org.freedesktop.DBus.Error.AccessDenied.

    Errors: InvalidArgument. Busy. Hardware.
  -->
  <interface name="org.afescan.Registers1">
    <!-- Reads one register. -->
    <method name="Read">
      <arg name="address" type="y" direction="in"/>
      <arg name="value" type="q" direction="out"/>
    </method>

    <!-- Writes one register. The value is not stored, and the driver may write over it. -->
    <method name="Write">
      <arg name="address" type="y" direction="in"/>
      <arg name="value" type="q" direction="in"/>
    </method>

    <!-- The address of each register that can be read, and its name in the datasheet. -->
    <property name="Names" type="a{ys}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>
