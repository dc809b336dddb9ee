; The Windows installer, for Inno Setup 6. Not yet run. build.py defines Version and Bundle.
; Uninstalling leaves the casebook, which is in %LOCALAPPDATA%\Visitbook.

[Setup]
AppId=Visitbook
AppName=Visitbook
AppVersion={#Version}
VersionInfoVersion={#Version}
DefaultDirName={autopf}\Visitbook
DisableProgramGroupPage=yes
; Clinic staff are seldom administrators.
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
MinVersion=10.0.17763
LicenseFile={#Bundle}\LICENSE.txt
UninstallDisplayIcon={app}\visitbook-window.exe
SolidCompression=yes
WizardStyle=modern

[Languages]
Name: "en"; MessagesFile: "compiler:Default.isl"
Name: "de"; MessagesFile: "compiler:Languages\German.isl"
Name: "es"; MessagesFile: "compiler:Languages\Spanish.isl"

[Tasks]
Name: "desktopicon"; Description: "{cm:CreateDesktopIcon}"

[InstallDelete]
; An earlier version's libraries, studies and migrations must not mix with this one's.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "{#Bundle}\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Visitbook"; Filename: "{app}\visitbook-window.exe"
Name: "{autodesktop}\Visitbook"; Filename: "{app}\visitbook-window.exe"; Tasks: desktopicon

[Run]
Filename: "{app}\visitbook-window.exe"; Description: "{cm:LaunchProgram,Visitbook}"; Flags: nowait postinstall skipifsilent
