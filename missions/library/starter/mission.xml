<root BTCPP_format="4" main_tree_to_execute="Main">
  <BehaviorTree ID="Main">
    <ForEach item="{hole}">
      <RecoveryNode name="make a hole" number_of_retries="3">
        <Sequence>
          <HomeArm/>
          <SubTree ID="AvoidRebar" hole="{hole}"/>
          <Withdraw/>
        </Sequence>
        <SubTree ID="Recover"/>
      </RecoveryNode>
    </ForEach>
  </BehaviorTree>

  <BehaviorTree ID="AvoidRebar">
    <Fallback>
      <SubTree ID="Drill" hole="{hole}" aside="0"/>
      <Sequence name="try 20 mm aside">
        <FailedWith reason="rebar"/>
        <SubTree ID="Drill" hole="{hole}" aside="20"/>
      </Sequence>
      <Sequence name="ask the operator">
        <FailedWith reason="rebar"/>
        <Withdraw/>
        <AskNumber message="Hole {hole} is on steel. Drill it by hand, and give its depth in mm" low="1" task="drill_by_hand"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="Drill">
    <Sequence>
      <GoUnder hole="{hole}" aside="{aside}"/>
      <FindCeiling ceiling="{ceiling}"/>
      <DrillHole hole="{hole}" ceiling="{ceiling}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Recover">
    <Sequence>
      <Sleep name="let it pass" msec="5000"/>
      <Fallback>
        <ResetDevices/>
        <Sequence name="call for help">
          <AskOperator message="Check the cables, then continue" task="check_devices"/>
          <ResetDevices/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>
</root>
