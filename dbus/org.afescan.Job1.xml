<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    A scan, calibration, characterization or diagnosis, at /org/afescan/job/NUMBER. A scanner runs
    one job at a time, and the objects of its last 32 stay on the bus.
  -->
  <interface name="org.afescan.Job1">
    <!--
      Waits for the next page, and gives a pipe with its rows. "page" holds "width" and "height"
      (u, pixels), "mode" (s), "depth" (u, bits), "resolution" (u, dpi), "gamma" (s or d),
      "side" (s), "bytes-per-line" (u) and "bytes" (t).

      Rows run from top to bottom, each padded to a whole byte. Colour is red, green, blue.
      16-bit samples are little-endian. In lineart 1 is black, and the leftmost pixel is the most
      significant bit.

      The last byte is sent only when the page is known to be good. A pipe that ends before
      "bytes" have come means failure, and Wait gives the reason. Closing the pipe early cancels
      the job.

      A call that has timed out may be made again: the page goes to the newest call. If it had been
      sent to the older one already, the job fails.

      Errors: NoDocuments after the last page. Busy, when a later call takes this one's place.
      NotOwner. The job's own error, if it has failed.
    -->
    <method name="NextPage">
      <arg name="rows" type="h" direction="out"/>
      <arg name="page" type="a{sv}" direction="out"/>
    </method>

    <!--
      For a scan with "record" set, gives a pipe with the recording, once. Read it alongside the
      pages.

      Errors: InvalidArgument. NotOwner.
    -->
    <method name="Recording">
      <arg name="recording" type="h" direction="out"/>
    </method>

    <!--
      Returns when the job has ended well, or raises the job's error. A scan ends only once its
      pages have been taken. Anybody may wait.
    -->
    <method name="Wait"/>

    <!--
      Asks the job to end, and returns at once. Anybody may, once its owner has left the bus.

      Errors: NotOwner.
    -->
    <method name="Cancel"/>

    <!--
      What a finished calibration, characterization or diagnosis found, as the JSON that
      "afescan" prints for it. Otherwise empty.
    -->
    <method name="GetReport">
      <arg name="json" type="s" direction="out"/>
    </method>

    <!-- The job has ended. The error's name and its message are empty if it ended well. -->
    <signal name="Finished">
      <arg name="state" type="s"/>
      <arg name="error" type="s"/>
      <arg name="message" type="s"/>
    </signal>

    <!-- "preparing" or "running", then "done", "cancelled" or "failed". -->
    <property name="State" type="s" access="read"/>

    <!-- From 0 to 1. -->
    <property name="Progress" type="d" access="read"/>

    <!-- Trouble that did not stop the job, such as dirt on the calibration strip. -->
    <property name="Warnings" type="as" access="read"/>

    <!--
      The seconds (d) that the machine has spent on a scan, up to the end of its latest sheet:
      "warm-up", "calibration", "capture" and "travel". A simulated one counts by its own clock.
    -->
    <property name="Time" type="a{sv}" access="read"/>
  </interface>
</node>
