<?xml version="1.0" encoding="UTF-8"?>
<!-- For `bondwork calibrate`. The platform does not drive, so the job's site does not matter. -->
<root BTCPP_format="4" main_tree_to_execute="Calibrate">
  <include path="mission.xml"/>

  <BehaviorTree ID="Calibrate">
    <Sequence>
      <SubTree ID="MakeReady"/>
      <SubTree ID="CalibrateInTheBay"/>
    </Sequence>
  </BehaviorTree>
</root>
