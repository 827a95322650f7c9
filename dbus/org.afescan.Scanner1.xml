<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    One scanner, at /org/afescan/scanner/NAME. In NAME, "_" stands for each character that a path
    forbids. The object manager at /org/afescan lists the scanners.

    Errors are named org.afescan.Error.*. A call that is refused changes nothing.

    A board whose file is wrong has this interface alone, in the state "fault".
  -->
  <interface name="org.afescan.Scanner1">
    <!--
      Changes and stores the settings of later scans, and gives all of them as really taken. The
      keys are the flags of "afescan scan". A number may have any numeric type, and any value may
      be a string as a person types it, such as "8.5 in". "default" takes a stored setting back.

      Errors: InvalidArgument, with the valid choices. Busy.
    -->
    <method name="Configure">
      <arg name="settings" type="a{sv}" direction="in"/>
      <arg name="taken" type="a{sv}" direction="out"/>
    </method>

    <!--
      Configure and Afe1.Configure as one call, which does all or nothing. The settings are judged
      under the new mode. With "reset", the stored settings and mode are forgotten first; manual
      gains and offsets and the calibration stay.

      Errors: InvalidArgument. Busy. Hardware, if "mode" is not empty and the chip cannot be set.
    -->
    <method name="Reconfigure">
      <arg name="settings" type="a{sv}" direction="in"/>
      <arg name="mode" type="a{sv}" direction="in"/>
      <arg name="reset" type="b" direction="in"/>
      <arg name="taken_settings" type="a{sv}" direction="out"/>
      <arg name="taken_mode" type="a{sv}" direction="out"/>
    </method>

    <!--
      Starts a scan with the configured settings, and the overrides for this scan alone. It
      calibrates first if it has to. The job belongs to the caller, and is cancelled if the caller
      leaves the bus. Trouble with the hardware is the job's error.

      Errors: InvalidArgument. Busy. Hardware, if the board file is wrong.
    -->
    <method name="Scan">
      <arg name="overrides" type="a{sv}" direction="in"/>
      <arg name="job" type="o" direction="out"/>
    </method>

    <!--
      Starts a check of the board's devices and wiring. It works in the state "fault" too. The
      findings are in the job's report. There are no options yet.

      Errors: InvalidArgument. Busy.
    -->
    <method name="Diagnose">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="job" type="o" direction="out"/>
    </method>

    <!--
      Cancels the job that runs, if it is the caller's or its owner has left the bus, and returns
      when it has ended. Gives the State that the job had put the scanner in; empty if no job ran.

      Errors: NotOwner. Busy, if another process drives the board.
    -->
    <method name="Cancel">
      <arg name="activity" type="s" direction="out"/>
    </method>

    <!--
      Makes other callers' jobs and changes fail with Busy, until the caller releases the scanner
      or leaves the bus. No call needs a claim.

      Errors: Busy.
    -->
    <method name="Claim"/>

    <!--
      Ends the caller's claim.

      Errors: NotOwner.
    -->
    <method name="Release"/>

    <!-- The scan button was pressed. -->
    <signal name="ButtonPressed"/>

    <!-- The name in the board file; failing that, the file's own. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!-- The analog front end, such as "ht82v24". Empty if the board file is wrong. -->
    <property name="Chip" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!-- Whether the board is a simulated one. -->
    <property name="Simulated" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!-- "idle", "scanning", "calibrating", "testing" or "fault". -->
    <property name="State" type="s" access="read"/>

    <!-- In the state "fault", the cause and what to do. Otherwise empty. -->
    <property name="Fault" type="s" access="read"/>

    <!-- Trouble that does not stop a scan, such as a state directory that cannot be written. -->
    <property name="Warnings" type="as" access="read"/>

    <!--
      The limits of the settings: "modes" and "sources" (as), "depths" (au), "min-resolution" and
      "max-resolution" (u, dpi), "max-width" and "max-height" (d, mm).
    -->
    <property name="Capabilities" type="a{sv}" access="read"/>

    <!-- The settings of the next scan. -->
    <property name="Settings" type="a{sv}" access="read"/>

    <!-- The unique bus name that holds the claim. Otherwise empty. -->
    <property name="Claimant" type="s" access="read"/>

    <!-- "cover-open" and "paper-loaded" (b), each only where the board has that switch. -->
    <property name="Switches" type="a{sv}" access="read"/>
  </interface>
</node>
