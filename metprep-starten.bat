@echo off
rem Opens metprep's page in the browser. The first start installs metprep into this folder.
rem Umlauts are avoided, since cmd reads this file in the console's code page.
setlocal
pushd "%~dp0"
set METPREP_LANGUAGE=de
if exist .venv\Scripts\metprep.exe goto start
if not exist pyproject.toml goto packed

set PYTHON=py -3
call %PYTHON% -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1
if not errorlevel 1 goto install
set PYTHON=python
call %PYTHON% -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>&1
if errorlevel 1 goto no_python

:install
echo metprep wird eingerichtet. Das braucht das Internet und einige Minuten.
call %PYTHON% -m venv .venv
if errorlevel 1 goto failed
.venv\Scripts\python.exe -m pip install .
if errorlevel 1 goto failed

:start
.venv\Scripts\python.exe -m metprep serve %*
if errorlevel 1 pause
exit /b

:packed
echo Bitte entpacken Sie zuerst den ganzen Ordner und starten Sie diese Datei dort.
goto stop

:no_python
echo Python 3.11 oder neuer fehlt. Bitte installieren Sie es von python.org
echo und starten Sie diese Datei danach noch einmal.
goto stop

:failed
echo Die Einrichtung ist fehlgeschlagen; der Grund steht oben.
echo In einem Firmennetz braucht pip oft den Proxy in der Variablen HTTPS_PROXY.

:stop
pause
exit /b 1
